// Any stretch of a stream's life. Values are known by their numbers in the whole of it.

const POINTS = 2000;

/**
 * `values(query)` asks for the stream's values. A stretch has its `points`, which are thinned
 * unless `isExact`, and the values `first` and `last`, which are not given at the life's own ends.
 */
export async function stretchOf(values, from = 0, to = Infinity) {
  const life = await values({ points: POINTS });
  if (life.problem || !life.total) return life;
  to = Math.min(to, life.total - 1);
  from = Math.min(from, to);
  const end = (number, isInside) => (isInside ? narrowed(values, life, number, number) : {});
  const [found, ...ends] = await Promise.all([
    narrowed(values, life, from, to),
    end(from, from > 0),
    end(to, to < life.total - 1),
  ]);
  const [first, last] = ends.map(({ points }) => points?.[0]);
  const { total, warnings } = life;
  const failed = ends.find(({ problem }) => problem);
  return failed ?? { ...found, life, from, to, first, last, total, warnings };
}

// The service takes ids, and those are known only of the points at hand. So each request is for
// the least that these bracket, until it is little more than what is wanted.
async function narrowed(values, { items: points, total }, from, to) {
  let first, last;
  while (points.length < total && total > 1.5 * (to - from + 1)) {
    first = points.findLast(({ number }) => number <= from) ?? first;
    last = points.find(({ number }) => number >= to) ?? last;
    const page = await values({ points: POINTS, first: first?.id, last: last?.id });
    if (page.problem) return page;
    const start = first?.number ?? 0;
    points = page.items.map((point) => ({ ...point, number: start + point.number }));
    if (page.total >= total) break;
    total = page.total;
  }
  points = points.filter(({ number }) => number >= from && number <= to);
  return { points, isExact: points.length > to - from };
}
