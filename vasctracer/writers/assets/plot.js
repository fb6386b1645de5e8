// Axes as SVG, which the charts and the slice draw in.

const MARGIN = { left: 72, right: 14, top: 8, bottom: 40 };

/** Round numbers that span a range in about `count` steps. */
function ticks(low, high, count) {
  const step = roundStep((high - low || 1) / count);
  // An overshoot that is too small to see earns no further tick.
  const first = Math.floor(low / step + 0.05);
  const last = Math.max(Math.ceil(high / step - 0.05), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

/** An axis between two values, with about `count` ticks. `share` runs from 0 to 1 along it. */
function linearAxis(low, high, count) {
  const share = (value) => (value - low) / (high - low);
  return { share, ticks: ticks(low, high, count).filter((t) => Math.abs(share(t) - 0.5) < 0.501) };
}

/** The same with ticks at powers of ten. It puts 0 far below `low`. */
function logAxis(low, high, count) {
  const [first, last] = [low, high].map(Math.log10);
  const powers = linearAxis(first, last, Math.min(count, last - first));
  return {
    share: (value) => powers.share(Math.log10(Math.max(value, low / 1000))),
    ticks: powers.ticks.map((power) => 10 ** power),
  };
}

class Plot {
  constructor(section) {
    this.data = unpack(section);
    this.find = (selector) => section.querySelector(selector);
    this.svg = this.find("svg");
  }

  /** The pixels that are left inside the axes. */
  get room() {
    const { left, right, top, bottom } = MARGIN;
    const { clientWidth, clientHeight } = this.svg;
    return { left, top, width: clientWidth - left - right, height: clientHeight - top - bottom };
  }

  add(tag, attributes, text = "") {
    const element = document.createElementNS(this.svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return this.svg.appendChild(element);
  }

  /** Start afresh with two titled axes around an area. `x` and `y` then give a value's pixel. */
  drawAxes({ left, top, width, height }, across, up, titles) {
    const [right, bottom] = [left + width, top + height];
    const x = (this.x = (value) => left + across.share(value) * width);
    const y = (this.y = (value) => bottom - up.share(value) * height);
    const label = (text, anchor, at) => this.add("text", { "text-anchor": anchor, ...at }, text);

    this.svg.replaceChildren();
    for (const tick of up.ticks) {
      this.add("line", { class: "grid", x1: left - 4, x2: right, y1: y(tick), y2: y(tick) });
      label(short(tick, 6), "end", { x: left - 6, y: y(tick) + 4 });
    }
    for (const tick of across.ticks) {
      this.add("line", { class: "grid", x1: x(tick), x2: x(tick), y1: top, y2: bottom + 4 });
      label(short(tick, 6), "middle", { x: x(tick), y: bottom + 17 });
    }
    label(titles[0], "middle", { x: (left + right) / 2, y: bottom + 34 });
    const beside = { x: -(top + bottom) / 2, y: left - MARGIN.left + 11, transform: "rotate(-90)" };
    label(titles[1], "middle", beside);
  }
}
