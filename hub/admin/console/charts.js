// Bar charts of the last week, an hour to a bar.
import { count, el, moment, quiet, section, size } from './ui.js';

/** @typedef {import('./api.js').Hour} Hour */

const HOUR = 3_600_000;
const [LEAST_HOURS, MOST_HOURS] = [24, 168];

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Draws each series over the one before. A young hub gets fewer and wider bars.
 * @param {Hour[]} hours
 * @param {{ name: string, style: string, value: (hour: Hour) => number | undefined }[]} series
 * @param {(value: number) => string} format
 */
function chart(hours, series, format) {
  const last = Math.max(Math.floor(Date.now() / HOUR) * HOUR, ...hours.map((hour) => Date.parse(hour.start)));
  /** @param {Hour} hour */
  const age = (hour) => Math.round((last - Date.parse(hour.start)) / HOUR);
  const span = Math.min(Math.max(LEAST_HOURS, ...hours.map((hour) => age(hour) + 1)), MOST_HOURS);
  const peak = Math.max(0, ...series.flatMap(({ value }) => hours.map((hour) => value(hour) ?? 0)));
  const bars = series.flatMap(({ name, style, value }) =>
    hours.map((hour) => {
      const height = (100 * (value(hour) ?? 0)) / (peak || 1);
      const title = svg('title', {}, `${moment(hour.start)}: ${format(value(hour) ?? 0)} ${name}`);
      return svg('rect', { class: style, x: span - 1 - age(hour), y: 100 - height, width: 0.85, height }, title);
    }),
  );
  const label = `${series.map(({ name }) => name).join(' and ')} by the hour, with a peak of ${format(peak)}`;
  const keys = series.map(({ name, style }) => el('span', { className: `key ${style}` }, name));
  return [
    el('p', { className: 'axis quiet' }, `Peak ${format(peak)}`, el('span', {}, ...keys)),
    svg('svg', { class: 'chart', viewBox: `0 0 ${span} 100`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label }, ...bars),
    el('p', { className: 'axis quiet' }, moment(last - (span - 1) * HOUR), el('span', {}, 'now')),
  ];
}

/** @param {Hour[]} hours */
export function trafficCharts(hours) {
  /** @type {Parameters<typeof chart>[1]} */
  const bytes = [
    { name: 'in all', style: 'pale', value: (hour) => hour.sentBytes + hour.receivedBytes },
    { name: 'received', style: 'strong', value: (hour) => hour.receivedBytes },
  ];
  return [
    section('Requests', ...chart(hours, [{ name: 'requests', style: 'strong', value: (hour) => hour.requests }], count)),
    section('Traffic', ...chart(hours, bytes, size)),
  ];
}

/** @param {Hour[]} hours */
export function storageChart(hours) {
  if (!hours.some((hour) => hour.logicalBytes !== undefined)) {
    return section('Storage', quiet('An object store keeps each file as it is, and the hub keeps no history of its size.'));
  }
  /** @type {Parameters<typeof chart>[1]} */
  const sizes = [
    { name: 'logical', style: 'pale', value: (hour) => hour.logicalBytes },
    { name: 'stored', style: 'strong', value: (hour) => hour.storedBytes },
  ];
  return section('Storage', ...chart(hours, sizes, size));
}
