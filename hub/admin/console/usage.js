// The hub's totals, and its buckets by usage.
import { call } from './api.js';
import { storageChart, trafficCharts } from './charts.js';
import { bucketLink, count, el, figures, form, moment, quiet, section, size, Table } from './ui.js';

/** @param {import('./api.js').Bucket} bucket */
function quotaCell({ bytes, quota }) {
  if (!quota.bytes) return 'none';
  return el('span', {}, el('meter', { max: quota.bytes, value: bytes, high: 0.9 * quota.bytes, optimum: 0, ariaLabel: 'Share used' }), size(quota.bytes));
}

async function mirrorSections() {
  /** @type {{ name: string, state: string, error?: string, pending: number, lagSeconds: number, rescannedAt?: string, skipped: number, kept: number }[]} */
  const mirrors = await call('GET', 'mirrors');
  const table = new Table(['Mirror', 'State', 'Pending', 'Lag', 'Rescanned', 'Skipped', 'Kept'], '');
  for (const { name, state, error, pending, lagSeconds, rescannedAt, skipped, kept } of mirrors) {
    const standing = el('span', { className: error ? 'trouble' : '' }, error ? `${state}: ${error}` : state);
    table.add(() => [name, standing, count(pending), `${lagSeconds.toFixed(1)} s`, rescannedAt ? moment(rescannedAt) : 'never', count(skipped), count(kept)]);
  }
  return mirrors.length ? [section('Mirrors', table.element)] : [];
}

export async function overviewPage() {
  /** @type {import('./api.js').Overview} */
  const hub = await call('GET', 'usage');
  const { uniqueBytes = hub.bytes, storedBytes = hub.bytes } = hub;
  const saved = Math.round((100 * (hub.bytes - storedBytes)) / (hub.bytes || 1));

  const buckets = new Table(['Bucket', 'Files', 'Size', 'Quota'], 'Nothing is stored yet.');
  for (const bucket of hub.largest) buckets.add(() => [bucketLink(bucket.bucket), count(bucket.files), size(bucket.bytes), quotaCell(bucket)]);
  const wanted = el('input', { required: true, spellcheck: false });
  const open = async () => location.assign(bucketLink(wanted.value.trim()).href);

  return [
    figures([
      ['Files', count(hub.files), `in ${count(hub.buckets)}${hub.complete ? '' : ' or more'} ${hub.buckets === 1 ? 'bucket' : 'buckets'}`],
      ['Logical size', size(hub.bytes)],
      ['Stored size', size(storedBytes)],
      ['Saved', `${saved}%`, `${size(hub.bytes - uniqueBytes)} deduplicated, ${size(uniqueBytes - storedBytes)} compressed`],
    ]),
    el('div', { className: 'charts' }, ...trafficCharts(hub.hours), storageChart(hub.hours)),
    ...(await mirrorSections()),
    section(
      'Buckets by usage',
      buckets.element,
      quiet(hub.buckets > hub.largest.length ? `These are the ${hub.largest.length} largest.` : ''),
      form('Open', [['Any bucket', wanted]], open),
    ),
  ];
}
