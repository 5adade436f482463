// deno serve -A --host 127.0.0.1 examples/http/deno.ts
// DATABASE_URL is a PostgreSQL or libSQL URL. Without it, the orders are kept in memory.
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { handle, migrate } from "./api.ts";

const url = Deno.env.get("DATABASE_URL") || ":memory:";

// Only the client that is used is loaded, so only its permissions are needed. Idle connections are closed,
// or they would keep the process alive after SIGTERM.
const driver = url.startsWith("postgres")
  ? postgresDriver((await import("postgres")).default(url, { prepare: false, idle_timeout: 5, onnotice() {} }))
  : libsqlDriver((await import("@libsql/client")).createClient({ url }));
await migrate(driver);

export default { fetch: (request: Request): Promise<Response> => handle(request, driver) };
