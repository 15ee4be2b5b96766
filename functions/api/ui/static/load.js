// Left to itself, a browser asks for all of the modules at once. On AWS each request takes one of
// as few as ten functions, and one that is throttled leaves the page blank. So they are fetched
// one by one, each after those that it imports.
const lib = ["dom", "api", "format", "icons", "parts", "markdown", "messages", "conversation"];
const views = ["signin", "chat", "agents", "sessions", "subagents", "pairing", "spend", "asides", "trace"];

for (const name of lib) await import(`./lib/${name}.js`);
for (const name of views) await import(`./views/${name}.js`);
await import("./app.js");

export {};
