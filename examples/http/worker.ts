// The same API on workerd. Create the tables first: deno.ts does so when it starts.
import { createClient } from "@libsql/client/web";
import postgres from "postgres";
import { libsqlDriver } from "@rootball/core/libsql";
import { postgresDriver } from "@rootball/core/postgres";
import { handle } from "./api.ts";

export default {
  // workerd does not let one request use another's socket, so each makes its own client.
  async fetch(request: Request, { DATABASE_URL: url }: { DATABASE_URL: string }): Promise<Response> {
    if (!url.startsWith("postgres")) return await handle(request, libsqlDriver(createClient({ url })));
    const client = postgres(url, { max: 1, prepare: false, fetch_types: false });
    try {
      return await handle(request, postgresDriver(client));
    } finally {
      await client.end();
    }
  },
};
