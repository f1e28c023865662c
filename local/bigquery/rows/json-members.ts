import { quoteText } from '../engine/quote.ts';

/** DuckDB finds a key by scanning its object, so above this many it costs less to sort a line's keys once. */
const MOST_KEYS_TO_LOOK_UP = 500;

/** More members than any object has, so that one integer can hold a key's number and its place in a line. */
const STRIDE = 2 ** 32;

/**
 * Adds two lists to `lines`, a relation with a `json` column: `items` has the JSON of each of `keys`, and `texts` has
 * its text. Both are NULL for a key that a line lacks, and of a repeated key the first counts.
 */
export function withMembers(lines: string, keys: string[]): string {
  if (keys.length <= MOST_KEYS_TO_LOOK_UP) {
    const paths = `[${keys.map((key) => quoteText(`$."${key}"`)).join(', ')}]::VARCHAR[]`;
    return `(SELECT *, json_extract(json, ${paths}) AS items, json_extract_string(json, ${paths}) AS texts FROM ${lines})`;
  }
  return `(SELECT *, list_select(json_extract(json, '$.*'), places) AS items,
    list_select(json_extract_string(json, '$.*'), places) AS texts FROM ${withPlaces(lines, keys)})`;
}

/** Adds `places`: where each of `keys` stands among a line's members, counted from 1, or 0 if it is absent. */
function withPlaces(lines: string, keys: string[]): string {
  const number = `enum_code(TRY_CAST(key AS ENUM(${keys.map(quoteText).join(', ')})))`;
  const members = `list_transform(json_keys(json), lambda key, place: ${number} * ${STRIDE} + place)`;
  // Each key has a marker at place 0. Once sorted, it is followed by the key's first member or by the next marker.
  const markers = `range(0, ${keys.length * STRIDE}, ${STRIDE})`;
  const places = `[coalesce(pair[2], 0) % ${STRIDE} FOR pair IN list_zip(sorted, sorted[2:]) IF pair[1] % ${STRIDE} = 0]`;
  return `(SELECT *, ${places} AS places FROM (SELECT *, list_sort(${markers} || ${members}) AS sorted FROM ${lines}))`;
}
