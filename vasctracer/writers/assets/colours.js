// Colour scales. The values that they colour come from report/packing.py, as a byte each.

const LEVELS = 256;

function bytes(base64) {
  return Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
}

/** The [red, green, blue] of each level, between evenly spaced stops. */
function palette(stops) {
  return Array.from({ length: LEVELS }, (_, level) => {
    const place = (level / (LEVELS - 1)) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    const mix = (low, channel) => low + (stops[below + 1][channel] - low) * (place - below);
    return stops[below].map(mix).map(Math.round);
  });
}

function css(colour) {
  return `rgb(${colour})`;
}

/** Fill the colour bar that `find` finds, and label its ends. */
function showScale(find, colours, low, high) {
  find(".colours").style.background = `linear-gradient(to right, ${colours.map(css)})`;
  find(".low").textContent = short(low, 3);
  find(".peak").textContent = short(high, 3);
}
