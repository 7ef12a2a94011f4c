// To import this is to parse and link the script and all that it imports. None of that runs, since `stop.ts` comes first.

import "./stop.ts";

export { default } from "virgule:script";
