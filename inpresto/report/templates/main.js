// Bring the page to life.

function clicked({ target }) {
  if (target === $("#dialog")) target.close();
  else if (target.matches("[data-row]")) openDetails(Number(target.dataset.row));
  else if (target.matches(".more")) {
    for (const part of target.parentNode.previousElementSibling.querySelectorAll("[hidden]"))
      part.hidden = false;
    target.remove();
  } else if (target.matches("[data-shows]")) {
    for (const choice of target.parentNode.children) {
      choice.setAttribute("aria-pressed", choice === target);
      document.getElementById(choice.dataset.shows).hidden = choice !== target;
    }
  }
}

try {
  startDiagram();
  await unpack();
  document.addEventListener("click", clicked);
  paintIn($("#curve"), boundsChart);
  for (const place of document.querySelectorAll("[data-response]")) {
    const row = Number(place.dataset.response);
    paintIn(place, (...size) => responseChart(row, culprit(row), ...size));
  }
  drawScatters();
  if ($("#map")) drawMap();
  startTree();
  document.body.dataset.ready = "";
} catch (error) {
  $("#problem").hidden = false;
  $("#problem").textContent =
    `The charts and the tree could not be drawn (${error}). Try a newer browser.`;
  throw error;
}
