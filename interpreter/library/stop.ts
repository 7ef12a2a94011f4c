// Ends the evaluation of `check.ts`.

throw "stop";
