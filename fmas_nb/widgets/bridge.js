// The browser's half of bridge.py. All that it draws is in the model's state, so every view, however late it
// is made, shows the same.

const ZOOM_PAUSE = 120; // ms of rest before the kernel is asked for detail
const FRAME_TIME = 70; // ms: the least between the pictures of a film

async function unpack(view) {
  const stream = new Blob([view]).stream().pipeThrough(new DecompressionStream("gzip"));
  const own = {}; // BokehJS installs itself on `this`, so a page's other copies are left alone
  new Function(await new Response(stream).text()).call(own);
  // Bokeh asks the page's CSS about the colour of every stroke and the size of every label, which takes most of
  // the time of a repaint. These plots take nothing from there.
  Object.defineProperty(own.Bokeh.require("models/plots/plot_canvas").PlotView.prototype, "base_font_size", { value: 13 });
  own.Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => "";
  // It also rewrites some seventy style sheets in each repaint, nearly all with what they already say.
  own.Bokeh.require("core/dom").InlineStyleSheet.prototype._update = function (css) {
    if (this.el.textContent !== css) this.el.textContent = css;
  };
  // Bokeh takes a button held for 0.3 s as a long press, and then ignores the drag or the click.
  own.Bokeh.require("core/ui_gestures").UIGestures.press_threshold = 60_000;
  return own.Bokeh;
}

function loadBokeh(model, host) {
  const loaded = (globalThis.fmasBokeh ??= {});
  const { version, reference } = model.get("library");
  loaded[version] ??= host.getModel(reference).then((library) => unpack(library.get("source")));
  loaded[version].catch(() => delete loaded[version]);
  return loaded[version];
}

function decode(Bokeh, value) {
  if (Array.isArray(value)) return value.map((item) => decode(Bokeh, item));
  if (value === null || typeof value !== "object") return value;
  if (!("bytes" in value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, decode(Bokeh, item)]));
  }
  const { buffer, byteOffset, byteLength } = value.bytes;
  const copy = buffer.slice(byteOffset, byteOffset + byteLength); // aligned, which the message need not be
  return Bokeh.require("core/util/ndarray").ndarray(copy, { dtype: value.dtype, shape: value.shape });
}

// One drawing: a Bokeh document in its own element, kept in step with the model.
class Drawing {
  static async make(Bokeh, model, el) {
    const drawing = Object.assign(new Drawing(), { Bokeh, model, spec: model.get("spec") });
    drawing.element = el.appendChild(document.createElement("div"));
    // Until it is painted it stays unseen over its predecessor, so nothing flickers.
    drawing.element.style.cssText = "position: absolute; top: 0; width: 100%; visibility: hidden";
    drawing.views = await Bokeh.embed.embed_item(JSON.parse(drawing.spec.item), drawing.element);
    drawing.root = drawing.views.roots[0];
    drawing.doc = drawing.root.model.document;
    drawing.stamps = new Map();
    drawing.ranges = Object.entries(drawing.spec.ranges).map(([key, id]) => {
      const range = drawing.doc.get_model_by_id(id);
      range.change.connect(() => drawing.moved());
      return { key, range, frame: [range.start, range.end], shown: null };
    });
    drawing.doc.tapped = (panel, x, y) => model.send({ panel, x, y });
    return drawing;
  }

  update() {
    const entries = { ...this.model.get("settled"), ...this.model.get("recent") };
    this.updating = true;
    for (const [id, { stamp, values }] of Object.entries(entries)) {
      const target = this.doc.get_model_by_id(id);
      if (target === null || this.stamps.get(id) === stamp) continue;
      this.stamps.set(id, stamp);
      const framed = this.ranges.find(({ range }) => range === target);
      if (framed) framed.frame = values.frame;
      else target.setv(decode(this.Bokeh, values), { check_eq: false });
    }
    const zoom = this.model.get("zoom");
    for (const item of this.ranges) {
      const [start, end] = zoom[item.key] ?? item.frame;
      item.range.setv({ reset_start: item.frame[0], reset_end: item.frame[1] }, { silent: true });
      // A range that is being dragged is left alone.
      if (this.pause === undefined && (item.range.start !== start || item.range.end !== end)) {
        item.range.setv({ start, end });
      }
    }
    this.updating = false;
  }

  moved() {
    if (this.updating) return;
    clearTimeout(this.pause);
    this.pause = setTimeout(() => {
      this.pause = undefined;
      const zoomed = this.ranges.filter(({ range, frame }) => range.start !== frame[0] || range.end !== frame[1]);
      this.model.set("zoom", Object.fromEntries(zoomed.map(({ key, range }) => [key, [range.start, range.end]])));
      this.model.save_changes();
    }, ZOOM_PAUSE);
  }

  remove() {
    clearTimeout(this.pause);
    this.doc.clear();
    this.element.remove();
  }
}

function render({ model, el, host }) {
  el.classList.add("fmas-canvas");
  el.style.cssText = "position: relative; width: 100%; min-width: 0; margin: 0; overflow: hidden; background: white";
  el.dataset.lmSuppressShortcuts = "true";
  let drawing = null;
  let wanted = false;
  let busy = false;
  let closed = false;
  let asked = 0; // when the kernel was last asked for a film's next picture

  async function paint() {
    const Bokeh = await loadBokeh(model, host);
    const version = model.get("version");
    if (!model.get("spec").item) return;
    const old = drawing?.spec.item === model.get("spec").item ? undefined : drawing;
    if (old !== undefined) drawing = await Drawing.make(Bokeh, model, el);
    drawing.update();
    await drawing.root.ready;
    if (old !== undefined) {
      old?.remove();
      drawing.element.style.cssText = "";
      // Plots that are scrolled away would otherwise slow every frame of those in view.
      Object.assign(el.style, { containIntrinsicHeight: `auto ${drawing.element.offsetHeight}px`, contentVisibility: "auto" });
    }
    el.bokehDocument = drawing.doc;
    el.dataset.version = version;
    el.dispatchEvent(new CustomEvent("painted", { bubbles: true }));
    if (model.get("filming")) {
      setTimeout(() => {
        asked = performance.now();
        if (!closed) model.send({ painted: version });
      }, asked + FRAME_TIME - performance.now());
    }
  }

  // Changes that come while one is being painted are drawn together, once it is done.
  async function refresh() {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted && !closed) {
        wanted = false;
        await paint();
      }
    } finally {
      busy = false;
      if (closed) drawing?.remove();
    }
  }

  model.on("change:version", refresh);
  model.on("change:zoom", refresh);
  model.on("change:filming", refresh);
  refresh();
  return () => {
    closed = true;
    if (!busy) drawing?.remove();
  };
}

export default { render };
