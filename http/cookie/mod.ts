export { type CookieOptions, parseCookies, serializeCookie } from "./cookie.ts";
export { type Cookie, CookieJar, type CookieJarOptions } from "./jar.ts";
