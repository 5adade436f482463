/** The SQL parser of the libSQL server, which accepts less than SQLite does. */

import { once } from "node:events";
import { Worker } from "node:worker_threads";
import Database from "libsql";

/** Gives the reason why the server would refuse one statement, or `undefined` if it would not. */
export type Parser = (statement: string) => string | undefined;

// A remote `Database` runs the parser in `prepare`, but only after a server has described the statement, and it blocks
// its thread while it waits. Hence a stub on another thread, which gives every statement the same description.
const DESCRIBER = `
  const { parentPort } = require("node:worker_threads");
  const result = { params: [], cols: [], is_explain: false, is_readonly: true };
  const results = [{ type: "ok", response: { type: "describe", result } }];
  Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: ({ port }) => parentPort.postMessage(port) }, async (request) => {
    await request.arrayBuffer();
    return Response.json({ baton: null, base_url: null, results });
  });
`;

let parser: Promise<Parser> | undefined;

/** Gives the parser, starting it on first use. It does not keep the process alive. */
export function serverParser(): Promise<Parser> {
  return parser ??= startParser();
}

async function startParser(): Promise<Parser> {
  const describer = new Worker(DESCRIBER, { eval: true });
  const [port] = await once(describer, "message");
  describer.unref();
  const remote = new Database(`http://127.0.0.1:${port}`);
  const verdicts = new Map<string, string | undefined>();
  return (statement) => {
    if (!verdicts.has(statement)) verdicts.set(statement, refusal(remote, statement));
    return verdicts.get(statement);
  };
}

function refusal(remote: Database.Database, statement: string): string | undefined {
  try {
    remote.prepare(statement);
  } catch (error) {
    const { message } = error as Error;
    // A failure to reach the stub says nothing about the statement.
    if (message.startsWith("Hrana")) throw error;
    return message;
  }
}

const TOKEN = /--[^\n]*|\/\*[^]*?\*\/|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|\w+|\S/g;

/** Splits a script into its statements, as the parser reads no further than the first. */
export function splitStatements(script: string): string[] {
  const statements: string[] = [];
  let tokens: string[] = [];
  let start = 0;
  for (const { 0: token, index } of script.matchAll(TOKEN)) {
    if (token.startsWith("--") || token.startsWith("/*")) continue;
    if (token !== ";" || insideTrigger(tokens)) {
      if (tokens.length === 0) start = index;
      tokens.push(token);
    } else if (tokens.length > 0) {
      statements.push(script.slice(start, index));
      tokens = [];
    }
  }
  return tokens.length > 0 ? [...statements, script.slice(start)] : statements;
}

function insideTrigger(tokens: string[]): boolean {
  return /^create (temp\w* )?trigger/i.test(tokens.slice(0, 3).join(" ")) &&
    tokens.slice(-2).join("").toLowerCase() !== ";end";
}
