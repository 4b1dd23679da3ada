/**
 * What a callback stands in for. The blocking client's worker makes a `lookup` for each call, and those that stand for
 * the same one of the caller's share connections.
 */
export const standIns: WeakMap<object, unknown> = /* @__PURE__ */ new WeakMap();
