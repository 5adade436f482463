/** Brings an edited aggregate within its constraints, as its user would have to. Codes are unique from the start. */

import type { Dice } from "./dice.ts";
import { at, type Layout, type Reference, type Table } from "./shapes.ts";
import { entriesOf, hold, type Site, sitesOf, spell, type Value } from "./values.ts";

function keepOneMain(dice: Dice, { field, items }: Site): void {
  if (field.kind !== "child" || !field.entity.main) return;
  const flagged = items.filter(({ main }) => main);
  if (flagged.length < 2) return;
  const winner = dice.pick(flagged);
  for (const item of flagged) item.main = item === winner;
}

/** Points a reference at one of the ids, unless it does already. Tells whether it now satisfies its foreign key. */
function point(dice: Dice, holder: Value, { nullable }: Reference, ids: unknown[]): boolean {
  if (ids.includes(holder.ref) || nullable && holder.ref === null) return true;
  const isNull = !ids.length || nullable && dice.oneIn(5);
  holder.ref = isNull ? null : dice.pick(ids);
  return nullable || !isNull;
}

/** Mends the references of one table, and tells whether it had to remove an element that had nothing to refer to. */
function mendReferences(dice: Dice, layout: Layout, table: Table, aggregate: Value, sites: Site[]): boolean {
  const { field, entity: { reference } } = table;
  if (!reference) return false;
  const target = at(layout, reference.target);
  const targets = sites.filter((site) => site.field === target.field).flatMap(({ items }) => items);
  const ids = targets.map(({ id }) => id).filter((id) => id !== undefined);
  if (!field) return !point(dice, aggregate, reference, ids);

  // References that cannot be null must form no cycle, so within one table they all lead towards the lesser ids.
  const isOrdered = target === table && !reference.nullable;
  const idsFor = (holder: Value) => isOrdered ? ids.filter((id) => spell(id) <= spell(holder.id)) : ids;
  let hasRemoved = false;
  for (const { owner, items } of sites.filter((site) => site.field === field)) {
    const stranded = new Set<unknown>(items.filter((item) => !point(dice, item, reference, idsFor(item))));
    if (!stranded.size) continue;
    hold(owner, field, entriesOf(owner, field).filter(([, item]) => !stranded.has(item)));
    hasRemoved = true;
  }
  return hasRemoved;
}

export function satisfyConstraints(dice: Dice, layout: Layout, aggregate: Value): void {
  const sites = sitesOf(layout[0].entity.fields, aggregate);
  for (const site of sites) keepOneMain(dice, site);
  // What is removed may be what another element refers to.
  const hasRemoved = layout.some((table) => mendReferences(dice, layout, table, aggregate, sites));
  if (hasRemoved) satisfyConstraints(dice, layout, aggregate);
}
