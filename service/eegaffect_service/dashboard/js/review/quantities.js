// What a review can show: the labels, valence and arousal, and each measure as it is or against the baseline.

import { MEASURES, measureWords } from "../measures.js";
import { sentence } from "../words.js";

/** Who a row of the summary or the timeline is about. */
export const personName = ({ wearer, headsets }) => wearer ?? headsets.join(", ");

/**
 * Those that a session's summary has values for. `of` picks the quantity from a series or from statistics, which name
 * their parts alike, and `words` formats one value. The labels have neither, since they are several numbers.
 */
export function quantitiesOf({ wearers }) {
  const axis = (key) => ({
    key,
    name: sentence(key),
    of: (part) => part[key],
    words: (value) => measureWords(key, value),
  });
  const measure = ([key, { name }], part) => ({
    key: `${part}.${key}`,
    name: part === "measures" ? name : `${name}, against baseline`,
    isMeasure: true,
    of: (whole) => whole[part]?.[key],
    words: (value) => measureWords(key, value, part !== "measures"),
  });
  const numbers = [
    ...["valence", "arousal"].map(axis),
    ...["measures", "measures_vs_baseline"].flatMap((part) => [...MEASURES].map((entry) => measure(entry, part))),
  ];
  const labels = wearers.some((one) => one.readings > 0) ? [{ key: "labels", name: "Labels" }] : [];
  return [...labels, ...numbers.filter((quantity) => wearers.some(quantity.of))];
}
