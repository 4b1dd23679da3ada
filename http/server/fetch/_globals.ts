// What the `lightweight` option does to the globals.
import { LightRequest } from "./_light_request.ts";
import { LightResponse, TEXT_TYPE } from "./_light_response.ts";

let swappedIn: unknown;

/** Has `new Response` give a stand-in where it can, and has `new Request` and `fetch` take one. */
export function swapGlobals(): void {
  if (Response === swappedIn) return;
  LightRequest.install();
  LightResponse.install();
  const [NativeRequest, NativeResponse, nativeFetch] = [Request, Response, fetch];

  replace("Request", function Request(input: unknown, init: unknown = undefined) {
    return Reflect.construct(NativeRequest, [LightRequest.unwrap(input), init], new.target);
  });
  const json = (data: unknown, init?: ResponseInit) => {
    const text = JSON.stringify(data);
    return (text && LightResponse.from(text, init, "application/json")) || NativeResponse.json(data, init);
  };
  replace("Response", function Response(body: unknown = undefined, init: ResponseInit | undefined = undefined) {
    const light = new.target === Response ? LightResponse.from(body, init, TEXT_TYPE) : undefined;
    return light ??
      Reflect.construct(NativeResponse, [body, init], new.target === Response ? NativeResponse : new.target);
  }, { json });
  swappedIn = Response;
  // It inherits what a runtime adds to the function, such as Bun's `preconnect`.
  globalThis.fetch = Object.setPrototypeOf(function fetch(input: unknown, init: unknown = undefined) {
    return Reflect.apply(nativeFetch, undefined, [LightRequest.unwrap(input), init]);
  }, nativeFetch);
}

/** The two share a prototype, so `instanceof` holds for all that either makes, and a class can extend either. */
function replace(name: "Request" | "Response", constructor: CallableFunction, statics: object = {}): void {
  const Native = globalThis[name];
  constructor.prototype = Native.prototype;
  Object.setPrototypeOf(Object.assign(constructor, statics), Native);
  Object.defineProperty(globalThis, name, { value: constructor, configurable: true, writable: true });
}
