import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describeChange } from '../../shared/schema/schema-changes.ts';
import { isLate } from '../../shared/state/entry.ts';
import { count, grouped, visible } from '../print.ts';
import { minuteOf, nameOf, reasonOf, stepsFor } from '../status/describe-item.ts';
import { calendar, LEGEND } from './calendar.ts';
import { NO_ROUTE, type Load, type Report, type RouteReport } from './gather.ts';
import { html, Html } from './html.ts';
import { badge, loadDetails } from './load-details.ts';
import { PAGE_SCRIPT } from './page-script.ts';
import { PAGE_STYLE } from './page-style.ts';
import { dayOf, daysBetween } from './route-tally.ts';

const DAYS_CHARTED = 366;
const CHANGES_LISTED = 30;

/** One page that needs no network, and that may run no script but its own. A `live` one follows its server. */
export function renderPage(report: Report, { live = false } = {}): string {
  const { project, until, records, routes, withValues } = report;
  const script = `${chartLibrary()}\n${PAGE_SCRIPT}`;
  const hash = createHash('sha256').update(script).digest('base64');
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${hash}'${live ? "; connect-src 'self'" : ''}`;
  const [style, code] = [new Html(`<style>${PAGE_STYLE}</style>`), new Html(`<script>${script}</script>`)];
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <link rel="icon" href="data:," />
        <title>bqio report: ${project}</title>
        ${style}
      </head>
      <body data-live="${String(live)}">
        <header>
          <h1>bqio report <span>${project}</span></h1>
          <p>
            ${count(records, 'record')} up to ${minuteOf(new Date(until).toISOString())}. Times are UTC.
            ${!withValues && 'Cell values are left out.'}
          </p>
          <nav aria-label="Routes">${routes.map(({ path }, i) => html`<a href="#route-${i}">${path}</a>`)}</nav>
        </header>
        <main>${toDoSection(report)}${routes.map((route, i) => routeSection(route, i, report))}</main>
        ${code}
      </body>
    </html>`.text;
}

function chartLibrary(): string {
  const folder = dirname(createRequire(import.meta.url).resolve('chart.js'));
  return readFileSync(join(folder, 'chart.umd.min.js'), 'utf8').replace(/\/\/# sourceMappingURL=.*/, '');
}

function toDoSection({ toDo, needAttention, routes }: Report): Html {
  const listed = new Set(routes.flatMap(({ loads }) => loads));
  const item = (load: Load): Html => {
    const name = visible(nameOf(load));
    return html`<li>
      <p class="subject">
        ${badge(load)} ${listed.has(load) ? html`<a href="#load-${load.summary.id}">${name}</a>` : html`<b>${name}</b>`}
        <time>${minuteOf(load.summary.time)}</time>
      </p>
      <p>${visible(reasonOf(load))}</p>
      ${stepsFor(load).map(({ purpose, command }) => html`<p class="step">${purpose}: <code>${visible(command)}</code></p>`)}
    </li>`;
  };
  return html`<section id="attention">
    <h2>
      ${needAttention === 0 ? 'Nothing needs attention' : `${grouped(needAttention)} ${needAttention === 1 ? 'needs' : 'need'} attention`}
    </h2>
    ${
      toDo.length > 0 &&
      html`<ul class="to-do">
        ${toDo.map(item)}
      </ul>`
    }
    ${needAttention > toDo.length && html`<p>These are the newest. <code>bqio status --attention</code> lists all.</p>`}
  </section>`;
}

function routeSection(route: RouteReport, i: number, { until, withValues }: Report): Html {
  const { path, days, loads, records } = route;
  const dates = [...days.keys()].sort();
  if (dates.length === 0)
    return html`<section id="route-${i}">
      <h2>${path}</h2>
      <p>Nothing has arrived.</p>
    </section>`;

  const last = [dates.at(-1)!, dayOf(until - 1)].sort()[1]!;
  const charted = daysBetween(dates[0]!, last).slice(-DAYS_CHARTED);
  const series = { labels: charted, rows: charted.map((date) => days.get(date)?.rows ?? 0) };
  const total = [...days.values()].reduce((sum, { rows }) => sum + rows, 0);
  const overview = html`<div class="overview">
    <div>
      <h3>Arrivals</h3>
      ${calendar(route, dates[0]!, last)}${LEGEND}
    </div>
    <div class="volume">
      <h3>Rows a day</h3>
      <div class="chart">
        <canvas
          role="img"
          aria-label="Rows a day. The calendar gives each day's figure."
          data-series="${JSON.stringify(series)}"
        ></canvas>
      </div>
    </div>
  </div>`;
  return html`<section id="route-${i}">
    <h2>${path} <span>${count(records, 'record')}, ${count(total, 'row')}</span></h2>
    ${path !== NO_ROUTE && overview}${schemaChanges(loads)}
    <h3>${loads.length < records ? 'The latest, and the latest that had trouble' : 'Every record'}</h3>
    ${loads.map((load) => loadDetails(load, withValues))}
  </section>`;
}

function schemaChanges(loads: Load[]): Html | false {
  const changes = loads.flatMap(({ entry, summary }) =>
    isLate(entry) ? [] : (entry.schemaChanges ?? []).map((change) => ({ change, summary })),
  );
  const line = ({ change, summary }: (typeof changes)[number]): Html =>
    html`<li>
      <time>${dayOf(summary.time)}</time> ${visible(`${change.table}: ${describeChange(change)}`)}, by
      <a href="#load-${summary.id}">${visible(summary.name)}</a>
    </li>`;
  return (
    changes.length > 0 &&
    html`<h3>Schema changes</h3>
      <ul class="changes">
        ${changes.slice(0, CHANGES_LISTED).map(line)}
      </ul>`
  );
}
