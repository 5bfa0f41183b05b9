// One bucket's usage, its label, its versions and its purge.
import { call, within } from './api.js';
import { trafficCharts } from './charts.js';
import { confirmed } from './dialog.js';
import { count, el, figures, form, moment, quiet, redraw, section, size } from './ui.js';

/** @typedef {import('./api.js').OpenBucket} OpenBucket */

/** @param {OpenBucket} bucket */
function labelSection(bucket) {
  const label = el('input', { value: bucket.label ?? '', maxLength: 80 });
  const save = async () => {
    await call('PUT', within(bucket, 'label'), { label: label.value });
    redraw('Saved the label.');
  };
  return section('Name', form('Save label', [['Label', label]], save), quiet('The console shows it in place of the address or name. Users never see it.'));
}

/** @param {OpenBucket} bucket */
async function retentionSection(bucket) {
  /** @type {{ own: { keepDays?: number }, keepDays: number, s3?: string }} */
  const { own, keepDays, s3 } = await call('GET', within(bucket, 'retention'));
  const days = el('input', { type: 'number', min: '0', step: 'any', value: `${own.keepDays ?? ''}` });
  const save = async () => {
    const wanted = days.value === '' ? undefined : Number(days.value);
    const mayShorten = keepDays > 0 && wanted !== own.keepDays && (wanted ?? 0) < keepDays;
    if (mayShorten && !(await confirmed('Change the days', 'Old versions may then be removed sooner.'))) return;
    await call('PUT', within(bucket, 'retention'), { ...own, keepDays: wanted });
    redraw('Saved the days.');
  };
  const now = `${keepDays ? `They are kept for ${keepDays} days now.` : 'The hub keeps none now.'}${s3 ? ` The owner’s S3 versioning is ${s3}.` : ''}`;
  return section('Versions', form('Save days', [['Days to keep them', days]], save), quiet(`${now} Leave it empty to follow the hub’s setting.`));
}

/** @param {OpenBucket} bucket */
function purgeSection(bucket) {
  const typed = el('input', { required: true, spellcheck: false, autocomplete: 'off' });
  const purge = async () => {
    if (typed.value !== bucket.name) throw new Error("That is not the bucket's name. Nothing was deleted.");
    /** @type {{ purged: number }} */
    const { purged } = await call('DELETE', within(bucket, 'files', { confirm: bucket.bucket }));
    redraw(`Files purged: ${count(purged)}.`);
  };
  const warning = quiet('This removes permanent files and old versions too, and cannot be undone.');
  return section('Purge the bucket', form('Purge every file', [[`Type ${bucket.name}`, typed]], purge, { danger: true }), warning);
}

/** @type {(bucket: OpenBucket, name: string) => Promise<Node[]>} */
export const settingsPage = async (bucket) => {
  /** @type {import('./api.js').Bucket & { hours: import('./api.js').Hour[], versions?: import('./api.js').Usage }} */
  const { files, bytes, quota, reservation, hours, versions } = await call('GET', within(bucket, 'usage'));
  return [
    figures([
      ['Files', count(files), quota.files ? `of ${count(quota.files)}` : 'no limit'],
      ['Size', size(bytes), quota.bytes ? `of ${size(quota.bytes)}` : 'no limit'],
      ['Old versions', count(versions?.files ?? 0), size(versions?.bytes ?? 0)],
      ['Requests', count(hours.reduce((sum, hour) => sum + hour.requests, 0)), 'in the last week'],
      ['Reservation', reservation ? 'yes' : 'none', reservation && `until ${moment(reservation.expiresAt)}`],
    ]),
    el('div', { className: 'charts' }, ...trafficCharts(hours)),
    labelSection(bucket),
    ...(bucket.canKeepVersions ? [await retentionSection(bucket)] : []),
    purgeSection(bucket),
  ];
};
