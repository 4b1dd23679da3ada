export { show } from "../../transport/_show.ts";
