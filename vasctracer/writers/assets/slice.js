// A slice through the tissue at the network's time. Its data comes from report/slices.py.

const THINNEST = 40; // pixels: a thinner slice is stretched, to leave room for its axis

class Slice extends Plot {
  constructor(section) {
    super(section);
    const { planes, first, colours } = this.data;
    this.planes = planes.map((plane) => ({ ...plane, levels: bytes(plane.levels) }));
    this.colours = palette(colours);
    this.canvas = this.find("canvas");

    this.choice = this.find("select");
    this.choice.append(...planes.map(({ label }) => new Option(label)));
    this.choice.selectedIndex = first;
    this.choice.onchange = () => this.draw();
    this.find("input").onchange = () => this.paint();
    this.draw();
    new ResizeObserver(() => this.draw()).observe(this.svg);
    document.addEventListener("frame", () => this.paint());
  }

  get plane() {
    return this.planes[this.choice.selectedIndex];
  }

  /** Draw the axes, both to one scale, and lay the canvas between them. */
  draw() {
    const { room, plane } = this;
    const lengths = plane.axes.map(({ span }) => span[1] - span[0]);
    const scale = Math.min(room.width / lengths[0], room.height / lengths[1]);
    const [width, height] = lengths.map((length) => Math.max(scale * length, THINNEST));
    const left = room.left + (room.width - width) / 2;
    const area = { left, top: room.top + (room.height - height) / 2, width, height };
    const across = linearAxis(...plane.axes[0].span, Math.max(width / 40, 1));
    const up = linearAxis(...plane.axes[1].span, Math.max(height / 25, 2));
    const titles = plane.axes.map(({ name }) => `${name} (µm)`);
    this.drawAxes(area, across, up, titles);
    for (const [side, pixels] of Object.entries(area)) this.canvas.style[side] = `${pixels}px`;
    this.paint();
  }

  /** One pixel of the canvas for each cell. */
  paint() {
    const { canvas, plane } = this;
    [canvas.width, canvas.height] = plane.axes.map(({ cells }) => cells);
    const image = new ImageData(canvas.width, canvas.height);
    const cells = canvas.width * canvas.height;
    const [least, most] = plane.ranges[now.frame];
    const [low, high] = this.find("input").checked ? [least, most] : [0, this.data.peak];
    image.data.fill(255);
    plane.levels.subarray(now.frame * cells, (now.frame + 1) * cells).forEach((level, cell) => {
      const value = least + (level / (LEVELS - 1)) * (most - least);
      const share = (value - low) / (high - low || 1);
      image.data.set(this.colours[Math.round(share * (LEVELS - 1))], 4 * cell);
    });
    showScale(this.find, this.colours, low, high);
    canvas.getContext("2d").putImageData(image, 0, 0);
    this.find("output").textContent = `t = ${short(now.time)} s`;
  }
}

for (const section of document.querySelectorAll("section.slice")) new Slice(section);
