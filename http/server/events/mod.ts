export { openEvents } from "./open_events.ts";
export { readEvents } from "./read_events.ts";
export type {
  EventReader,
  EventWriter,
  IncomingEvent,
  OpenEventsOptions,
  OutgoingEvent,
  ReadEventsOptions,
} from "./types.ts";
