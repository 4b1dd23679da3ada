/**
 * Makes the instances of a class pass for those of a built-in one, of which `sample` is one. Whatever the class does not
 * do itself is left to the real object that `realOf` gives. That includes the state that some runtimes keep under
 * symbols, so that their own functions take a stand-in too.
 */
export function standIn<T extends object>(prototype: T, sample: object, realOf: (standIn: T) => object): void {
  const native = Object.getPrototypeOf(sample);
  for (const key of [...Reflect.ownKeys(native), ...Object.getOwnPropertySymbols(sample)]) {
    if (Object.hasOwn(prototype, key) || key === Symbol.toStringTag) continue;
    const method = Object.getOwnPropertyDescriptor(native, key)?.value;
    const forwarding = typeof method === "function"
      ? {
        writable: true,
        value(this: T, ...args: unknown[]) {
          return Reflect.apply(method, realOf(this), args);
        },
      }
      : {
        get(this: T) {
          return Reflect.get(realOf(this), key);
        },
        set(this: T, value: unknown) {
          Reflect.set(realOf(this), key, value);
        },
      };
    Object.defineProperty(prototype, key, { ...forwarding, configurable: true });
  }
  Object.setPrototypeOf(prototype, native);
  prototype.constructor = native.constructor;
}
