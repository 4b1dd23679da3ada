import { checkSignal } from "../../internal/abort.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import {
  appendField,
  type FieldsInit,
  type FieldValue,
  flatFields,
  forEachField,
  HeaderFields,
} from "../message/fields.ts";
import { checkMethod, checkTarget } from "../message/syntax.ts";
import { type Location, parseLocation } from "../message/url.ts";
import type { ProgressCallback, RequestOptions } from "./options.ts";
import { type Payload, payloadOf } from "./payload.ts";
import { checkProgressCallback, overrideSettings, type Settings } from "./settings.ts";

/** The fields that a caller gave, and the names, in lower case, of those set to `null`. */
export interface GivenFields {
  readonly fields: HeaderFields;
  omitted: Set<string> | undefined;
}

/** One request, checked and ready to send. A step that needs it changed makes a copy. */
export interface Call extends Readonly<GivenFields> {
  readonly method: string;
  readonly location: Location;
  readonly target: string | undefined;
  readonly payload: Payload | undefined;
  readonly settings: Settings;
  readonly signal: AbortSignal | undefined;
  readonly onUploadProgress: ProgressCallback | undefined;
}

export type Send = (call: Call) => Promise<ClientResponse>;

/** Throws for anything wrong with the arguments, so that nothing is sent. */
export function makeCall(
  url: string | URL,
  fixedMethod: string | undefined,
  options: RequestOptions,
  base: Settings,
  baseFields: GivenFields,
): Call {
  const settings = overrideSettings(base, options);
  const method = fixedMethod ?? options.method ?? "GET";
  const { target } = options;
  checkMethod(method);
  if (target !== undefined) checkTarget(target);
  const location = parseLocation(url);
  const own = givenFields(options.headers);
  addCredentials(own, location);
  const { fields, omitted } = mergeFields(baseFields, own);
  const payload = payloadOf(options);
  const onUploadProgress = checkProgressCallback(options.onUploadProgress);
  const signal = checkSignal(options.signal);
  return { method, location, target, fields, omitted, payload, settings, signal, onUploadProgress };
}

export function givenFields(init: FieldsInit | undefined): GivenFields {
  if (init === undefined || init === null || init instanceof HeaderFields) {
    return { fields: new HeaderFields(init), omitted: undefined };
  }
  const given = { fields: new HeaderFields(), omitted: undefined };
  forEachField(init, addGiven, given);
  return given;
}

/** Whether the caller has given `name`, in lower case, or asked for it to be left out. */
export function decides({ fields, omitted }: GivenFields, name: string): boolean {
  return fields.has(name) || omitted?.has(name) === true;
}

/** The whole body, which is `""` if there is none, or `undefined` if it is read only as it is sent. */
export function heldBody({ payload }: Call): string | Uint8Array | undefined {
  return typeof payload?.content === "function" ? undefined : payload?.content ?? "";
}

export function addCredentials(given: GivenFields, { credentials }: Location): void {
  if (credentials === undefined || decides(given, "authorization")) return;
  given.fields.add("Authorization", `Basic ${btoa(credentials)}`);
}

function addGiven(given: GivenFields, name: string, value: FieldValue): void {
  appendField(flatFields(given.fields), name, value);
  if (value === null) (given.omitted ??= new Set()).add(name.toLowerCase());
}

function mergeFields(base: GivenFields, own: GivenFields): GivenFields {
  const inherited = flatFields(base.fields);
  if (inherited.length === 0 && base.omitted === undefined) return own;
  const fields = new HeaderFields();
  const flat = flatFields(fields);
  for (let i = 0; i < inherited.length; i += 2) {
    if (!decides(own, inherited[i].toLowerCase())) flat.push(inherited[i], inherited[i + 1]);
  }
  flat.push(...flatFields(own.fields));
  return {
    fields,
    omitted: own.omitted && base.omitted ? new Set([...base.omitted, ...own.omitted]) : own.omitted ?? base.omitted,
  };
}
