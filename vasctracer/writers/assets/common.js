// What all parts of the page share.

/** Where the network's slider stands. A "frame" event on the document says that it has moved. */
const now = { frame: 0, time: 0 };

/** Put a section's template in place, and return the section's data. */
function unpack(section) {
  const stored = section.querySelector("script");
  stored.after(document.getElementById(section.className).content.cloneNode(true));
  return JSON.parse(stored.textContent);
}

/** A number to so many digits, with no trailing zeros. */
function short(number, digits = 4) {
  const rounded = Number(number.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  return plain ? String(rounded) : rounded.toExponential();
}

/** The least of 1, 2 or 5 times a power of ten that is at least `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-9));
}
