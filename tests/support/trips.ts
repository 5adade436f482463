/** A store that counts its round trips, on any driver. */

import { createStore, type Driver, type Session, type Store, type StoreOptions } from "@rootball/core";

export interface Counted {
  readonly store: Store;
  /** How many times `work` waited for the database, a commit aside. */
  trips(work: () => Promise<unknown>): Promise<number>;
}

export function countedStore(driver: Driver, options?: StoreOptions): Counted {
  let count = 0;
  function counting<Args extends unknown[], R>(call: (...args: Args) => R): (...args: Args) => R {
    return (...args) => {
      count++;
      return call(...args);
    };
  }
  const store = createStore({
    ...driver,
    query: counting(driver.query),
    batch: driver.batch && counting(driver.batch),
    transaction: (work, mode) =>
      driver.transaction((session: Session) => work({ ...session, run: counting(session.run) }), mode),
  }, options);
  return {
    store,
    async trips(work) {
      const before = count;
      await work();
      return count - before;
    },
  };
}
