// What a headset is called on the page, and how names that begin alike are told apart.

export const byName = new Intl.Collator(undefined, { numeric: true }).compare;

export const deviceName = (status) => status.label ?? status.headset;

/** The wearer, and else the headset. */
export const shownName = (status) => status.wearer ?? deviceName(status);

function sharedStart(one, other = "") {
  let length = 0;
  while (length < one.length && one[length] === other[length]) length += 1;
  return length;
}

/** The names that differ from another only in their second half. Where these do not fit, their start is cut off. */
export function alikeAtStart(names) {
  const sorted = names.toSorted();
  const shared = (name, index) => Math.max(sharedStart(name, sorted[index - 1]), sharedStart(name, sorted[index + 1]));
  return new Set(sorted.filter((name, index) => 2 * shared(name, index) > name.length));
}
