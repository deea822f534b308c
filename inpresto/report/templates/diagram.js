// The block diagram. `trail` holds the name and the drawing of each level that is open.

function showDiagram(trail) {
  const number = trail.at(-1)[1];
  const picture = document
    .querySelectorAll("template.drawing")
    [number].content.firstChild.cloneNode(true);
  const go = (next) => {
    showDiagram(next);
    $("#trail").lastChild.focus({ preventScroll: true });
    $("#trail").scrollIntoView({ block: "nearest" });
  };
  for (const [place, inner] of Object.entries(run.opens[number])) {
    const block = picture.querySelector(`[data-block="${place}"]`);
    filled(block, { role: "button", tabindex: 0, "aria-label": `Open ${inner[0]}` }, []);
    block.onclick = () => go([...trail, inner]);
    block.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      block.onclick();
    };
  }
  const steps = trail.map(([name], k) => {
    const step = html("button", { type: "button", class: "link" }, name);
    step.onclick = () => go(trail.slice(0, k + 1));
    return step;
  });
  $("#trail").replaceChildren(...steps.flatMap((step) => [" / ", step]).slice(1));
  $("#drawing").replaceChildren(picture);
}

function startDiagram() {
  $("#zoom").onclick = () =>
    $("#zoom").setAttribute("aria-pressed", !$("#drawing").classList.toggle("fitted"));
  showDiagram([[run.name, 0]]);
}
