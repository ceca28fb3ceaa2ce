// A camera says which part of the layout an element shows, and lets the pointer and the keys move it.

export class Camera {
  // x and y are the point of the layout in the middle, and scale is in pixels a unit.
  x = 0;
  y = 0;
  scale = 1;
  // isMoved says that the user has chosen the view.
  isMoved = false;
  #element;
  #onChange;
  #frame = 0;

  constructor(element, onChange) {
    [this.#element, this.#onChange] = [element, onChange];
    this.measure();
    this.#followWheel();
    this.#followPointer();
    this.#followKeys();
  }

  measure() {
    const { width, height } = this.#element.getBoundingClientRect();
    Object.assign(this, { width, height });
  }

  at = ({ x, y }) => ({ x: Math.round(this.width / 2 + (x - this.x) * this.scale), y: Math.round(this.height / 2 + (y - this.y) * this.scale) });

  shows = ({ x, y }, margin = 0) => x >= -margin && y >= -margin && x <= this.width + margin && y <= this.height + margin;

  pointOf(event) {
    const { left, top } = this.#element.getBoundingClientRect();
    return { x: event.clientX - left, y: event.clientY - top };
  }

  // viewOf returns the closest view of some points or discs that leaves room for their names.
  viewOf(things) {
    const span = (axis) => {
      const least = things.reduce((sofar, thing) => Math.min(sofar, thing[axis] - (thing.radius ?? 0)), Infinity);
      const most = things.reduce((sofar, thing) => Math.max(sofar, thing[axis] + (thing.radius ?? 0)), -Infinity);
      return things.length ? { middle: (least + most) / 2, size: Math.max(1, most - least) } : { middle: 0, size: 1 };
    };
    const [across, down] = [span("x"), span("y")];
    const [marginX, marginY] = things[0]?.radius ? [24, 24] : [Math.min(150, this.width / 5), Math.min(70, this.height / 5)];
    return { x: across.middle, y: down.middle, scale: Math.max(0.01, Math.min((this.width - marginX) / across.size, (this.height - marginY) / down.size)) };
  }

  // show goes to a view, smoothly if asked, so that the eye can follow.
  show(view, isSmooth) {
    const duration = isSmooth && !document.hidden && !matchMedia("(prefers-reduced-motion)").matches ? 250 : 0;
    const [from, start] = [{ ...this }, performance.now()];
    const step = () => {
      const share = duration ? Math.min(1, (performance.now() - start) / duration) : 1;
      const mix = (a, b) => a + (b - a) * share * (2 - share);
      Object.assign(this, share < 1 ? { x: mix(from.x, view.x), y: mix(from.y, view.y), scale: 1 / mix(1 / from.scale, 1 / view.scale) } : view);
      if (share < 1) this.#frame = requestAnimationFrame(step);
      this.#onChange();
    };
    cancelAnimationFrame(this.#frame);
    this.isMoved = false;
    step();
  }

  pan(dx, dy) {
    Object.assign(this, { x: this.x - dx / this.scale, y: this.y - dy / this.scale, isMoved: true });
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(this.#onChange);
  }

  zoom(wanted, { x, y } = { x: this.width / 2, y: this.height / 2 }) {
    const factor = Math.min(1000, Math.max(1, this.scale * wanted)) / this.scale;
    this.scale *= factor;
    this.pan((x - this.width / 2) * (1 - factor), (y - this.height / 2) * (1 - factor));
  }

  #followWheel() {
    this.#element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), this.pointOf(event));
    }, { passive: false });
  }

  // A press becomes a drag only once it has moved, and a drag does not end in a click.
  #followPointer() {
    const element = this.#element;
    let last = null;
    let isDragging = false;
    element.addEventListener("pointerdown", (event) => ([last, isDragging] = [this.pointOf(event), false]));
    element.addEventListener("pointermove", (event) => {
      const now = this.pointOf(event);
      if (!event.buttons) last = null;
      if (!last || (!isDragging && Math.hypot(now.x - last.x, now.y - last.y) < 4)) return;
      isDragging = true;
      element.setPointerCapture(event.pointerId);
      this.pan(now.x - last.x, now.y - last.y);
      last = now;
    });
    element.addEventListener("click", (event) => {
      if (isDragging && event.detail > 0) event.stopImmediatePropagation();
    });
    element.addEventListener("dragstart", (event) => event.preventDefault());
  }

  #followKeys() {
    const step = 60;
    const keys = {
      ArrowLeft: () => this.pan(step, 0), ArrowRight: () => this.pan(-step, 0), ArrowUp: () => this.pan(0, step), ArrowDown: () => this.pan(0, -step),
      "+": () => this.zoom(1.4), "=": () => this.zoom(1.4), "-": () => this.zoom(1 / 1.4),
    };
    this.#element.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }
}
