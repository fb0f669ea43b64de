const { figures, gantt, timelines } = JSON.parse(document.getElementById("data").textContent);
drawFigures(figures);

const millis = (clock) => Date.parse(`${clock.replace(" ", "T")}Z`);

function strategyTraces(visits, tasks, rowOf, closed, yaxis) {
  const where = (each) => rowOf.get(each.turbine);
  const about = (each) => `${gantt.turbines[each.turbine]}: ${each.order}`;
  const hover = (each) => `${about(each)}<br>${each.kind}, ${each.start} to ${each.end.slice(11)}`;
  const small = rowOf.size > 40;
  tasks = tasks.filter((each) => each.fails);
  const traces = [
    { ...closed, y: closed.y.map((each) => each * rowOf.size), yaxis },
    {
      x: tasks.map((each) => each.fails), y: tasks.map((each) => where(each) + 0.5), yaxis, mode: "markers",
      marker: { symbol: "triangle-right", size: small ? 4 : 8, color: "#222" },
      hovertext: tasks.map((each) => `${about(each)}<br>stops on ${each.fails} unless done`), hoverinfo: "text",
    },
  ];
  for (const kind of ["preventive", "corrective"]) {
    const own = visits.filter((each) => each.kind === kind);
    const color = gantt.colours[kind];
    traces.push({
      type: "bar", orientation: "h", yaxis, width: 0.8, marker: { color: kind === "corrective" ? "#fff" : color, line: { color, width: small ? 1 : 2 } },
      base: own.map((each) => each.start), x: own.map((each) => millis(each.end) - millis(each.start)),
      y: own.map((each) => where(each) + 0.5), hovertext: own.map(hover), hoverinfo: "text",
    });
  }
  const cancelled = visits.filter((each) => each.kind === "cancelled");
  traces.push({
    x: cancelled.map((each) => each.start), y: cancelled.map((each) => where(each) + 0.5), yaxis, mode: "markers",
    marker: { symbol: "x-thin-open", size: small ? 5 : 9, color: gantt.colours.cancelled },
    hovertext: cancelled.map(hover), hoverinfo: "text",
  });
  return traces;
}

function drawScenario(day) {
  const visits = gantt.visits[day] ?? [];
  const tasks = gantt.tasks[day] ?? [];
  const turbines = [...new Set(tasks.map((each) => each.turbine))].sort((a, b) => a - b);
  const rowOf = new Map(turbines.map((turbine, row) => [turbine, row]));
  const last = [...visits.map((each) => each.end), ...tasks.map((each) => each.fails ?? day)].reduce((a, b) => (a > b ? a : b), day);
  const first = gantt.times.findIndex((time) => time >= day);
  const end = gantt.times.findLastIndex((time) => time <= `${last} 24`) + 48;
  const times = gantt.times.slice(first, end);
  const closed = {
    x: times, y: gantt.closed.slice(first, end), mode: "none", fill: "tozeroy", fillcolor: gantt.colours.closed,
    line: { shape: "hv" }, hoverinfo: "skip", zorder: -1,
  };

  const [outputPx, gapPx] = [90, 52];
  const panelPx = Math.max(60, Math.min(17 * turbines.length, Math.max(420, 4 * turbines.length)));
  const totalPx = outputPx + gantt.costs[day].length * (panelPx + gapPx);
  const labelled = turbines.filter((_, row) => row % Math.ceil((16 * turbines.length) / panelPx) === 0);
  const xaxis = { type: "date", range: [times[0], times.at(-1)], showgrid: false };
  const traces = [{ x: times, y: gantt.output_mw.slice(first, end), mode: "lines", line: { color: gantt.colours.output, width: 1 }, name: "MW" }];
  const layout = {
    font, height: totalPx + 60, margin: { l: 70, r: 10, t: 10, b: 50 }, showlegend: false, barmode: "overlay", annotations: [],
    xaxis: { ...xaxis, showticklabels: false },
    yaxis: { domain: [1 - outputPx / totalPx, 1], title: { text: "Farm (MW)" }, rangemode: "tozero", fixedrange: true },
  };
  gantt.costs[day].forEach(([strategy, cost], number) => {
    const [axis, top] = [number + 2, 1 - (outputPx + number * (panelPx + gapPx) + gapPx) / totalPx];
    const isLast = number === gantt.costs[day].length - 1;
    const own = strategyTraces(visits.filter((each) => each.strategy === strategy), tasks, rowOf, closed, `y${axis}`);
    traces.push(...own.map((trace) => ({ ...trace, xaxis: `x${axis}` })));
    layout[`xaxis${axis}`] = { ...xaxis, anchor: `y${axis}`, matches: "x", tickformat: "%d %b", title: { text: isLast ? "Local time" : "" } };
    layout[`yaxis${axis}`] = {
      domain: [Math.max(top - panelPx / totalPx, 0), top], range: [turbines.length, 0], anchor: `x${axis}`, fixedrange: true,
      tickvals: labelled.map((turbine) => rowOf.get(turbine) + 0.5), ticktext: labelled.map((turbine) => gantt.turbines[turbine]),
      tickfont: { size: 11 }, zeroline: false, automargin: true,
    };
    const text = `<b>${strategy}</b>: ${cost}`;
    layout.annotations.push({ text, xref: "paper", yref: "paper", x: 0, y: top, yanchor: "bottom", showarrow: false });
  });
  const element = document.getElementById("gantt");
  element.style.height = `${layout.height}px`;
  Plotly.newPlot(element, traces, layout, config).then(() => (element.dataset.scenario = day));
}

const picker = document.getElementById("scenario");
const [strategyPicker, dayPicker] = ["strategy", "day"].map((id) => document.getElementById(id));
const packed = Uint8Array.from(atob(timelines), (letter) => letter.charCodeAt(0));
const unpacked = new Response(new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"))).json();

async function drawDay(listDays) {
  const days = (await unpacked)[picker.value]?.[strategyPicker.value] ?? {};
  if (listDays) {
    const chosen = dayPicker.value;
    dayPicker.replaceChildren(...Object.keys(days).map((day) => new Option(day, day, false, day === chosen)));
  }
  const element = document.getElementById("timeline");
  element.innerHTML = days[dayPicker.value] ?? "<p>No day to show.</p>"; // rendered and escaped by the report's template
  element.dataset.day = dayPicker.value;
}

picker.addEventListener("change", () => (drawScenario(picker.value), drawDay(true)));
strategyPicker.addEventListener("change", () => drawDay(true));
dayPicker.addEventListener("change", () => drawDay(false));
drawScenario(picker.value);
drawDay(true);
