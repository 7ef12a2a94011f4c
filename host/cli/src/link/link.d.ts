/** What `virgule link claude` writes beside the mod, as `link.js`. */
declare const link: { commands: string[]; launch: string[]; timeoutMs: number };
export default link;
