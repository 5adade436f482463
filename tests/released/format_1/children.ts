/** Embedded values and every kind of child table, under their default names. */

import { aggregate } from "@rootball/core";
import { z } from "zod";
import type { Sample } from "../format.ts";

const Note = z.object({ text: z.string() });

const Order = z.object({
  id: z.uuid(),
  version: z.int(),
  // Embedded values, one inside the other, with a collection that hangs off the root.
  shipTo: z.object({ city: z.string(), geoPoint: z.object({ lat: z.number() }).nullable(), hints: z.array(Note) }),
  billTo: z.object({ city: z.string() }).optional(),
  invoice: z.object({ number: z.int(), notes: z.array(Note) }).nullable(),
  // Lists whose elements have an id, a local id and no identity.
  lines: z.array(z.object({ id: z.int(), sku: z.string(), notes: z.array(Note) })),
  parcels: z.array(z.object({ code: z.string(), notes: z.array(Note) })),
  // The inner list's index would repeat the outer one's name.
  steps: z.array(z.object({ title: z.string(), steps: z.array(z.object({ title: z.string(), notes: z.set(Note) })) })),
  // Sets with and without identity.
  payments: z.set(z.object({ id: z.uuid(), paidAt: z.date() })),
  labels: z.array(Note),
  // Maps by text and by number.
  byLocale: z.record(z.string(), z.object({ title: z.string(), notes: z.array(Note) })),
  byYear: z.map(z.int(), Note),
  // Tables of scalars.
  couponIds: z.array(z.bigint()),
  tags: z.set(z.string()),
  counts: z.record(z.string(), z.int()),
});

const full: z.output<typeof Order> = {
  id: "0190a2b4-1e10-7abc-8def-000000000001",
  version: 1,
  shipTo: { city: "Oslo", geoPoint: { lat: 59.9 }, hints: [{ text: "ring" }] },
  billTo: { city: "Bergen" },
  invoice: { number: 7, notes: [{ text: "net 30" }] },
  lines: [{ id: 102, sku: "moss", notes: [{ text: "damp" }, { text: "cool" }] }, { id: 101, sku: "fern", notes: [] }],
  parcels: [{ code: "b", notes: [{ text: "fragile" }] }, { code: "a", notes: [] }],
  steps: [
    { title: "pick", steps: [] },
    { title: "pack", steps: [{ title: "wrap", notes: new Set([{ text: "paper" }]) }] },
  ],
  payments: new Set([{ id: "0190a2b4-1e10-7abc-8def-00000000000a", paidAt: new Date("2021-01-02T03:04:05.006Z") }]),
  labels: [{ text: "gift" }, { text: "gift" }, { text: "rush" }],
  byLocale: { en: { title: "Plants", notes: [] }, nb: { title: "Planter", notes: [{ text: "bokmål" }] } },
  byYear: new Map([[9, { text: "early" }], [2021, { text: "late" }]]),
  couponIds: [2n ** 53n + 1n, 5n, 5n],
  tags: new Set(["green", "small"]),
  counts: { boxes: 2 },
};

const empty: z.output<typeof Order> = {
  id: "0190a2b4-1e10-7abc-8def-000000000002",
  version: 1,
  shipTo: { city: "Alta", geoPoint: null, hints: [] },
  invoice: null,
  lines: [],
  parcels: [],
  steps: [],
  payments: new Set(),
  labels: [],
  byLocale: {},
  byYear: new Map(),
  couponIds: [],
  tags: new Set(),
  counts: {},
};

const rearranged: z.output<typeof Order> = {
  ...full,
  version: 2,
  shipTo: { city: "Moss", geoPoint: null, hints: [{ text: "knock" }, ...full.shipTo.hints] },
  invoice: null,
  lines: [...full.lines.toReversed(), { id: 103, sku: "ivy", notes: [{ text: "new" }] }],
  parcels: full.parcels.toReversed(),
  steps: full.steps.toReversed(),
  payments: new Set(),
  labels: full.labels.slice(1),
  byLocale: { nb: { title: "Vekster", notes: [] } },
  byYear: new Map([[9, { text: "first" }]]),
  couponIds: [5n],
  tags: new Set(["green", "tall"]),
  counts: { bags: 1, boxes: 3 },
};

export const orders: Sample = {
  definition: aggregate("orders", Order, {
    version: "version",
    fields: {
      invoice: { table: "invoices" },
      parcels: { localId: "code" },
      labels: { as: "set" },
      couponIds: { table: "order_coupons" },
      tags: { table: "order_tags" },
      counts: { table: "order_counts" },
    },
  }),
  stored: [full, empty],
  edited: [rearranged, { ...empty, version: 2, invoice: { number: 8, notes: [] }, steps: full.steps }],
  filters: [
    [{ shipTo: { geoPoint: { lat: 59.9 }, hints: { some: { text: "ring" } } } }, [0]],
    [{ invoice: { number: 7, notes: { some: { text: "net 30" } } } }, [0]],
    [{ invoice: null }, [1]],
    [{ lines: { some: { notes: { some: { text: "cool" } } } } }, [0]],
    [{ parcels: { some: { code: "b", notes: { some: { text: "fragile" } } } } }, [0]],
    [{ steps: { some: { steps: { some: { notes: { some: { text: "paper" } } } } } } }, [0]],
    [{ payments: { some: { paidAt: new Date("2021-01-02T03:04:05.006Z") } } }, [0]],
    [{ labels: { none: { text: "gift" } } }, [1]],
    [{ byLocale: { some: { notes: { some: { text: "bokmål" } } } } }, [0]],
    [{ byYear: { some: { text: "late" } } }, [0]],
    [{ couponIds: { some: 2n ** 53n + 1n } }, [0]],
    [{ tags: { some: "green" } }, [0]],
    [{ counts: { some: 2 } }, [0]],
  ],
  sorts: [{ shipTo: { city: "asc" } }, { invoice: { number: "desc" } }],
};

const Ledger = z.object({
  shopId: z.int(),
  day: z.iso.date(),
  entries: z.array(z.object({ cents: z.int(), notes: z.array(Note) })),
  tills: z.set(z.object({ floor: z.int(), tillNo: z.int(), notes: z.array(Note) })),
});

const busy: z.output<typeof Ledger> = {
  shopId: 1,
  day: "2020-02-29",
  entries: [{ cents: 100, notes: [] }, { cents: -5, notes: [{ text: "refund" }] }],
  tills: new Set([{ floor: 0, tillNo: 3, notes: [{ text: "jams" }] }]),
};
const quiet: z.output<typeof Ledger> = { shopId: 1, day: "2020-03-01", entries: [], tills: new Set() };

/** Composite ids, of a root and of a child. */
export const ledgers: Sample = {
  definition: aggregate("ledgers", Ledger, { id: ["shopId", "day"], fields: { tills: { id: ["floor", "tillNo"] } } }),
  stored: [busy, quiet],
  edited: [{ ...busy, entries: busy.entries.slice(1) }, { ...quiet, entries: busy.entries }],
  filters: [
    [{ day: "2020-03-01" }, [1]],
    [{ entries: { some: { notes: { some: { text: "refund" } } } } }, [0]],
    [{ tills: { some: { notes: { some: { text: "jams" } } } } }, [0]],
  ],
  sorts: [{ day: "desc" }],
};

const LONG = "aFieldWhoseNameIsSoLongThatNoDatabaseWouldTakeItAsAColumnUncut";
const WIDE = "blåbærsyltetøyPåBrødskiveMedSmørOgRømmeFraSætraØverstIÅsen";

const Names = z.object({
  id: z.int(),
  userID: z.int(),
  line2Text: z.string(),
  parsedHTMLBody: z.string(),
  [LONG]: z.string(),
  [WIDE]: z.string(),
  [`${LONG}List` as const]: z.array(z.object({ id: z.int(), notes: z.array(Note) })),
  [`${LONG}Map` as const]: z.record(z.string(), Note),
});

const named = {
  id: 1,
  userID: 2,
  line2Text: "a",
  parsedHTMLBody: "b",
  [LONG]: "c",
  [WIDE]: "d",
  [`${LONG}List`]: [{ id: 101, notes: [{ text: "e" }] }],
  [`${LONG}Map`]: { f: { text: "g" } },
};
const unnamed = { ...named, id: 2, [LONG]: "h", [`${LONG}List`]: [], [`${LONG}Map`]: {} };

/** Words split at capitals, and names of tables, columns and indexes that are cut and end in a hash. */
export const names: Sample = {
  definition: aggregate("names", Names),
  stored: [named, unnamed],
  edited: [{ ...named, [WIDE]: "i", [`${LONG}List`]: [{ id: 101, notes: [] }] }, { ...unnamed, userID: 3 }],
  filters: [
    [{ [LONG]: "h", [WIDE]: "d" }, [1]],
    [{ [`${LONG}List`]: { some: { notes: { some: { text: "e" } } } } }, [0]],
  ],
  sorts: [{ [LONG]: "desc" }],
};
