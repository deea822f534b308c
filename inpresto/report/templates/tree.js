// The configuration tree, and its search. Only rows that are asked for are ever built.

const PAGE = 200;

function choose(row) {
  for (const line of document.querySelectorAll(".row.chosen")) line.classList.remove("chosen");
  for (const line of document.querySelectorAll(`[data-id="${row}"] > .row`))
    line.classList.add("chosen");
  showDetails($("#chosen"), row);
}

function treeItem(row, text) {
  const name = html("button", { type: "button", class: "label" }, text);
  const toggle = run.childCount[row]
    ? html("button", {
        type: "button",
        class: "toggle",
        "aria-expanded": false,
        "aria-label": `Failures after ${text}`,
      })
    : html("span", { class: "toggle" });
  const line = html(
    "div",
    { class: "row" },
    html(
      "span",
      { class: "name" },
      toggle,
      name,
      failed(row) && html("span", { class: "badge failed" }, statusOf(row)),
    ),
    html("span", failed(row) ? { class: "bad" } : {}, severity(row)),
    html("span", {}, probability(run.probability[row])),
    html("span", {}, run.childCount[row] ? probability(run.failedBelow[row]) : ""),
  );
  const item = html("li", { "data-id": row }, line);
  line.onclick = (event) => {
    choose(row);
    if (run.childCount[row])
      expand(item, event.target === toggle ? item.childElementCount === 1 : true);
  };
  return item;
}

function expand(item, open) {
  item.querySelector(".toggle").setAttribute("aria-expanded", open);
  if (!open) item.querySelector("ul")?.remove();
  else if (item.childElementCount === 1) {
    item.append(
      paged(html("ul"), children(Number(item.dataset.id)), (row) => labels[run.event[row]]),
    );
  }
}

function paged(list, rows, text, start = 0) {
  list.append(...rows.slice(start, start + PAGE).map((row) => treeItem(row, text(row))));
  const rest = rows.length - start - PAGE;
  if (rest > 0) {
    const more = html(
      "li",
      { class: "rest" },
      html("button", { type: "button" }, `Show more (${rest.toLocaleString("en")} left)`),
    );
    more.firstChild.onclick = () => {
      more.remove();
      paged(list, rows, text, start + PAGE);
    };
    list.append(more);
  }
  return list;
}

const folded = (text) => text.replace(/\s/g, "").toLowerCase();

// Rows whose failures hold each term of "a > b" in that order, with any others between them.
function matching(query) {
  const names = labels.map(folded);
  const known = (term) => names.some((name) => name.includes(folded(term)));
  const terms = query.split(" > ").flatMap((term) => (known(term) ? [term] : term.split(">")));
  const hits = terms
    .map(folded)
    .filter(Boolean)
    .map((term) => names.map((name) => name.includes(term)));
  const id = /^#\d+$/.test(folded(query))
    ? Number(folded(query).slice(1))
    : folded(query) === "nominal"
      ? 0
      : -1;
  const held = new Uint16Array(run.size);
  const rows = [];
  for (let row = 0; row < run.size; row++) {
    if (row)
      held[row] = held[run.parent[row]] + (hits[held[run.parent[row]]]?.[run.event[row]] ? 1 : 0);
    if (held[row] === hits.length || row === id) rows.push(row);
  }
  return rows;
}

function search() {
  const [query, status] = [$("#search").value.trim(), $("#status").value];
  const searching = Boolean(query || status);
  $("#tree").hidden = searching;
  $("#matches").hidden = !searching;
  $("#matches").replaceChildren();
  $("#found").textContent = counted(run.size, "configuration");
  $(".pane").scrollTop = 0;
  if (!searching) return;
  const rows = matching(query).filter((row) => !status || failed(row) === (status === "failed"));
  rows.sort((a, b) => run.probability[b] - run.probability[a] || a - b);
  $("#found").textContent =
    `${rows.length.toLocaleString("en")} found${rows.length > 1 ? ", likeliest first" : ""}`;
  paged($("#matches"), rows, sequence);
  if (rows.length) choose(rows[0]);
}

function plantTree() {
  const root = treeItem(0, "nominal");
  $("#tree").replaceChildren(root);
  if (run.childCount[0]) expand(root, true);
  choose(0);
  search();
}

function startTree() {
  $("#search").oninput = $("#status").onchange = search;
  $("#collapse").onclick = () => {
    $("#search").value = $("#status").value = "";
    plantTree();
  };
  plantTree();
}
