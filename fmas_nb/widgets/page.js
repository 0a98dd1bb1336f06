// Stands in for the kernel in a saved page: it gives a canvas the models that it would have in a notebook.

class PageModel {
  constructor(state) {
    Object.assign(this, { state, listeners: [] });
  }
  get(name) {
    return this.state[name];
  }
  set(name, value) {
    if (this.state[name] === value) return;
    this.state[name] = value;
    this.emit(`change:${name}`);
  }
  emit(name, ...details) {
    for (const [event, listener] of this.listeners) if (event === name) listener(...details);
  }
  on(event, listener) {
    this.listeners.push([event, listener]);
  }
  save_changes() {}
}

globalThis.fmasExplore = (element, { specs, frames, labels, start, clicks }) => {
  const [button, range, label, canvas] = ["button", "input", "output", "div[data-canvas]"].map((q) => element.querySelector(q));
  const models = { slider: new PageModel({ index: start }), play: new PageModel({ value: false }) };
  const { slider, play } = models;
  const steering = { slider: "slider", play: "play", ...clicks };
  const model = new PageModel({ steering, settled: {}, recent: {}, zoom: {}, version: 0 });
  const bytesOf = (index) => {
    const letters = atob(frames[index][1]);
    return new Uint8Array(letters.length).map((_, i) => letters.charCodeAt(i));
  };
  model.send = ({ wanted: index, edition }) => {
    if (index === undefined) return;
    setTimeout(() => model.emit("msg:custom", { index, edition }, frames[index][0] === edition ? [bytesOf(index)] : []));
  };
  const follow = () => {
    const index = slider.get("index"), [edition] = frames[index];
    Object.assign(model.state, { edition, spec: specs[edition], frame: { index, bytes: bytesOf(index) } });
    range.value = index;
    range.ariaValueText = label.textContent = labels[index];
  };
  slider.on("change:index", follow);
  play.on("change:value", () => {
    [button.textContent, button.title] = play.get("value") ? ["❚❚", "Pause"] : ["▶", "Play"];
  });
  range.addEventListener("input", () => slider.set("index", range.valueAsNumber));
  button.addEventListener("click", () => play.set("value", !play.get("value")));
  follow();
  canvasWidget().render({ model, el: canvas, host: { getModel: async (name) => models[name] } });
};
