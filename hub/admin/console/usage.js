// The hub's totals, and its buckets by usage.
import { call } from './api.js';
import { storageChart, trafficCharts } from './charts.js';
import { bucketLink, titleOf } from './places.js';
import { count, el, figures, oneLine, quiet, section, size, Table } from './ui.js';

/** @param {import('./api.js').Bucket} bucket */
function quotaCell({ bytes, quota }) {
  if (!quota.bytes) return 'none';
  return el('span', {}, el('meter', { max: quota.bytes, value: bytes, high: 0.9 * quota.bytes, optimum: 0, ariaLabel: 'Share used' }), size(quota.bytes));
}

export async function usagePage() {
  /** @type {import('./api.js').Overview} */
  const hub = await call('GET', 'usage');
  const { uniqueBytes = hub.bytes, storedBytes = hub.bytes } = hub;
  const saved = Math.round((100 * Math.max(hub.bytes - storedBytes, 0)) / (hub.bytes || 1));

  /** @type {{ buckets: import('./api.js').NamedBucket[] }} */
  const named = await call('GET', `buckets?${new URLSearchParams(hub.largest.map(({ bucket }) => ['bucket', bucket]))}`);
  const titles = new Map(named.buckets.map((bucket) => [bucket.bucket, titleOf(bucket)]));
  const buckets = new Table(['Bucket', 'Files', 'Size', 'Quota'], 'Nothing is stored yet.');
  for (const bucket of hub.largest) {
    buckets.add(() => [oneLine(bucketLink(bucket.bucket, titles.get(bucket.bucket))), count(bucket.files), size(bucket.bytes), quotaCell(bucket)]);
  }

  return [
    figures([
      ['Files', count(hub.files), `in ${count(hub.buckets)}${hub.complete ? '' : ' or more'} ${hub.buckets === 1 ? 'bucket' : 'buckets'}`],
      ['Logical size', size(hub.bytes)],
      ['Stored size', size(storedBytes)],
      ['Saved', `${saved}%`, `${size(Math.max(hub.bytes - uniqueBytes, 0))} deduplicated, ${size(Math.max(uniqueBytes - storedBytes, 0))} compressed`],
    ]),
    el('div', { className: 'charts' }, ...trafficCharts(hub.hours), storageChart(hub.hours)),
    section(
      'Buckets by usage',
      buckets.element,
      quiet(hub.buckets > hub.largest.length ? `These are the ${hub.largest.length} largest.` : ''),
    ),
  ];
}
