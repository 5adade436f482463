/** What commit 349ab2d was given to store. The files beside this one that end in .sql and .json are what it made. */

import type { Format } from "../format.ts";
import { ledgers, names, orders } from "./children.ts";
import { events } from "./outbox.ts";
import { arrays, documents, scalars } from "./values.ts";

export default { samples: { scalars, arrays, documents, orders, ledgers, names }, outbox: events } satisfies Format;
