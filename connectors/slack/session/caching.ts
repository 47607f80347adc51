/** Counted as a size, because with `max` the cache would set aside all of its room at the start. */
export const CACHE = { maxSize: 50_000, sizeCalculation: (): number => 1, ttl: 3_600_000 };

/** Lets callers share the request that is under way for an id. That will do for a name, but never for modes. */
export function sharedLookUp<Result>(
  request: (id: string) => Promise<Result>,
): (id: string) => Promise<Result> {
  const underWay = new Map<string, Promise<Result>>();
  return (id) => {
    const lookUp = underWay.get(id) ?? request(id).finally(() => underWay.delete(id));
    underWay.set(id, lookUp);
    return lookUp;
  };
}
