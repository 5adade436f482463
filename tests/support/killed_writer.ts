/** Saves two carts of the libSQL file that its argument names, again and again, and prints each `n` once it is stored. */

import { createClient } from "@libsql/client";
import { createStore } from "@rootball/core";
import { libsqlDriver } from "@rootball/core/libsql";
import { contents, versioned, wholeOf } from "./carts.ts";

const [url, fatalStatement] = Deno.args;
let statements = 0;

const store = createStore(libsqlDriver(createClient({ url: url! })), {
  onQuery: () => void (++statements === Number(fatalStatement) && Deno.kill(Deno.pid, "SIGKILL")),
});

for (let n = wholeOf(await store.repository(versioned).getById(1)) + 1;; n++) {
  await store.transaction(async (tx) => {
    for (const id of [1, 2]) await tx.repository(versioned).modify(id, (cart) => Object.assign(cart, contents(n)));
  });
  console.log(String(n));
}
