// The browser's half of frames.py: the slider, the play button and the click on a map, served from frames at hand.

const REACH = 256; // frames to either side of the slider that are fetched ahead
const AT_HAND = 4; // and that are kept unpacked, so that a step waits for nothing
const PAINT_TIME = 60; // ms that a picture has to reach the screen, before other work is taken up
const FILM_TIME = 12_000; // ms: slices are skipped where a film would take longer
const FRAME_TIME = 70; // ms: the longest that a film rests on one

function gunzip(bytes) {
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip")));
}

// `value` with each of the arrays that `isArray` knows replaced by what `read` makes of it.
function withArrays(value, isArray, read) {
  if (Array.isArray(value)) return value.map((item) => withArrays(item, isArray, read));
  if (value === null || typeof value !== "object") return value;
  if (isArray(value)) return read(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, withArrays(item, isArray, read)]));
}

async function unpackFrame(bytes) {
  const data = new DataView(await gunzip(bytes).arrayBuffer());
  const length = data.getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(data.buffer, 4, length)));
  return withArrays(header, (value) => "offset" in value, ({ shape, width, low, step, offset }) => {
    const count = shape.reduce((a, b) => a * b), gap = 256 ** width - 1, start = 4 + length + offset;
    const values = width === 1 ? new Float32Array(count) : new Float64Array(count);
    for (let i = 0, level = 0; i < count; i++) {
      level = (level + (width === 1 ? data.getUint8(start + i) : data.getUint16(start + 2 * i, true))) & gap;
      values[i] = level === gap ? NaN : low + step * level;
    }
    return { bytes: values, dtype: width === 1 ? "float32" : "float64", shape };
  });
}

// Each message to the kernel sets it, the server and JupyterLab to work, so a slider's waits for the picture.
function reportLate(slider) {
  if (!slider || Object.hasOwn(slider, "save_changes")) return;
  const save = slider.save_changes.bind(slider);
  let timer;
  slider.save_changes = (callbacks) => {
    timer ??= setTimeout(() => {
      timer = undefined;
      save(callbacks);
    }, PAINT_TIME);
  };
}

// One view's hold on the frames. All views of a canvas have the same `shared`.
class Frames {
  static async make(model, host, shared, refresh) {
    reportLate(await model.widget_manager?.get_model(model.get("steering").slider.split(":")[1]));
    const [slider, play] = await Promise.all(["slider", "play"].map((name) => host.getModel(model.get("steering")[name])));
    const frames = Object.assign(new Frames(), { model, shared, slider, play, painted: null, inSight: false });
    slider.on("change:index", refresh);
    play.on("change:value", () => frames.film());
    model.on("msg:custom", ({ index, edition }, [bytes]) => {
      if (edition === model.get("edition")) frames.held().set(index, bytes); // none if the kernel must show it
      if (shared.asked === index) shared.asked = undefined;
      if (index === slider.get("index")) refresh();
      else frames.prepare();
      frames.fetch();
    });
    if (play.get("value")) frames.film();
    return frames;
  }

  get last() {
    return this.model.get("steering").positions.length - 1;
  }

  // The packed frames at hand, by their index.
  held() {
    const { model, shared } = this, { index, bytes } = model.get("frame");
    if (shared.edition !== model.get("edition")) {
      Object.assign(shared, { edition: model.get("edition"), held: new Map(), unpacked: new Map(), asked: undefined });
    }
    return shared.held.set(index, bytes);
  }

  // The frame that the slider selects, or until that comes the nearest.
  nearest() {
    const held = this.held(), wanted = this.slider.get("index");
    let index = this.model.get("frame").index;
    for (const [other, bytes] of held) if (bytes && Math.abs(other - wanted) < Math.abs(index - wanted)) index = other;
    const about = { index, exact: index === wanted, stamp: `${this.shared.edition} ${index}` };
    return this.unpacked(index).then((frame) => ({ ...frame, ...about }));
  }

  unpacked(index) {
    const { held, unpacked } = this.shared;
    if (!unpacked.has(index)) unpacked.set(index, unpackFrame(held.get(index)));
    return unpacked.get(index);
  }

  prepare() {
    const held = this.held(), here = this.slider.get("index"), { unpacked } = this.shared;
    for (const index of unpacked.keys()) if (Math.abs(index - here) > AT_HAND) unpacked.delete(index);
    for (let index = here - AT_HAND; index <= here + AT_HAND; index++) if (held.get(index)) this.unpacked(index);
  }

  // One request at a time, so that cells and controls never wait behind more.
  fetch() {
    const held = this.held(), here = this.slider.get("index"), { model, shared } = this;
    if (shared.asked !== undefined) return;
    for (let distance = 0; distance <= (this.inSight && model.get("steering").ahead ? REACH : 0); distance++) {
      shared.asked = [here + distance, here - distance].find((i) => i >= 0 && i <= this.last && !held.has(i));
      if (shared.asked !== undefined) return model.send({ wanted: shared.asked, edition: shared.edition });
    }
  }

  go(index) {
    this.slider.set("index", index);
    this.slider.save_changes();
  }

  tap(panel, x, y) {
    const { maps, axis, positions } = this.model.get("steering");
    const distances = positions.map((position) => Math.abs(position - { x, y }[axis]));
    if (panel < maps) this.go(distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0));
  }

  film() {
    const { slider, play, shared } = this, playing = play.get("value");
    play.set("icon", playing ? "pause" : "play");
    play.set("tooltip", playing ? "Pause" : "Play");
    cancelAnimationFrame(this.request);
    if (!playing) return;
    if (slider.get("index") === this.last) this.go(0);
    shared.stepped = performance.now();
    const tick = () => {
      this.request = requestAnimationFrame(tick);
      const index = slider.get("index"), waited = performance.now() - shared.stepped;
      if (this.painted !== index || waited < Math.min(FRAME_TIME, FILM_TIME / this.last)) return;
      shared.stepped += waited;
      const steps = Math.max(1, Math.round((this.last * Math.min(waited, 500)) / FILM_TIME));
      if (index < this.last) return this.go(Math.min(index + steps, this.last));
      play.set("value", false);
      play.save_changes();
    };
    tick();
  }

  close() {
    cancelAnimationFrame(this.request);
  }
}
