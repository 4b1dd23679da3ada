/** Every `CookieJar`. The client looks here instead of importing the class, so a bundle that makes none has none. */
export const knownJars: WeakSet<object> = /* @__PURE__ */ new WeakSet();
