// A `Request` that follows a signal costs up to several times one that does not, and few handlers look at theirs. An
// overridden getter can make it late, but `new Request(request)` must find it too, and no runtime promises how it
// looks. So each way is tried out, and if none works the signal is given at once.

interface SignalOwner {
  readonly signal: AbortSignal;
}

type RequestClass = new (url: string, init: RequestInit | undefined, owner: SignalOwner) => Request;

/** How a copy finds the signal: through a getter (Bun, Deno), by listening to the one inside (Node), or as it should. */
type Way = "getter" | "listeners" | "given";

/** A subclass of `Native` whose signal is its owner's, which is not asked for until it is needed. */
export function withLateSignal(Native: typeof Request): RequestClass {
  for (const way of ["getter", "listeners"] as const) {
    const Class = subclass(Native, way);
    if (isFollowedByCopies(Class, Native)) return Class;
  }
  return subclass(Native, "given");
}

function subclass(Native: typeof Request, way: Way): RequestClass {
  class LateSignalRequest extends Native {
    readonly #owner: SignalOwner;

    constructor(url: string, init: RequestInit | undefined, owner: SignalOwner) {
      super(url, way === "given" ? { ...init, signal: owner.signal } : init);
      this.#owner = owner;
      if (way === "listeners") relayListeners(super.signal, owner);
    }

    override get signal(): AbortSignal {
      return this.#owner.signal;
    }
  }
  const { prototype } = LateSignalRequest;
  const privateGetter = Object.getOwnPropertySymbols(Native.prototype).find((key) => key.description === "signal");
  if (way === "getter" && privateGetter !== undefined) {
    Object.defineProperty(prototype, privateGetter, Object.getOwnPropertyDescriptor(prototype, "signal") as object);
  }
  return LateSignalRequest;
}

function relayListeners(inner: AbortSignal, owner: SignalOwner): void {
  inner.addEventListener = (type: string, listener: EventListener, options?: AddEventListenerOptions) => {
    const { signal } = owner;
    if (signal.aborted) listener.call(signal, new Event(type));
    else signal.addEventListener(type, listener, options);
  };
}

function isFollowedByCopies(Class: RequestClass, Native: typeof Request): boolean {
  const controller = new AbortController();
  try {
    const copy = new Native(new Class("http://localhost/", undefined, controller));
    controller.abort();
    return copy.signal.aborted;
  } catch {
    return false;
  }
}
