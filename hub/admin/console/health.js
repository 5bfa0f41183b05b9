// How the hub stands, and what to do about it.
import { call } from './api.js';
import { actions, badge, button, count, el, facts, figures, moment, oneLine, quiet, redraw, section, size, Table } from './ui.js';

/**
 * @typedef {{ urgent: boolean, summary: string, advice: string, details?: string[] }} Problem
 * @typedef {{ freeBytes: number, reserveBytes: number, damagedContents: number, nameless: number, setAside: number, lastScrub?: string, scrubs: boolean }} DataFolder
 * @typedef {{ name: string, state: string, pending: number, lagSeconds: number, rescannedAt?: string, skipped: number, kept: number }} Mirror
 * @typedef {{ time: string, count: number, message: string, detail?: string }} LoggedError
 * @typedef {object} Health
 * @property {string} version
 * @property {string} store
 * @property {{ hub: string, read: string, s3?: string, lina?: string }} fronts
 * @property {DataFolder} [folder]
 * @property {Mirror[]} mirrors
 * @property {{ front: string, notAfter?: string }[]} [certificates]
 * @property {LoggedError[]} recentErrors
 * @property {Problem[]} problems
 */

/** @param {Problem} problem */
function problemItem({ urgent, summary, advice, details = [] }) {
  const mark = urgent ? badge('Urgent', 'bad') : badge('Warning', 'warning');
  return el('li', {}, el('p', {}, mark, ' ', el('strong', {}, summary)), el('p', {}, advice), ...details.map(quiet));
}

/** @param {Problem[]} problems */
function verdict(problems) {
  const again = actions(button('Check again', async () => redraw('Checked.')));
  const title = problems.length ? `${problems.length} ${problems.length === 1 ? 'thing needs' : 'things need'} attention` : 'All is well';
  const element = section(title, again, ...(problems.length ? [el('ul', { className: 'entries' }, ...problems.map(problemItem))] : []));
  element.className = `verdict ${problems.some(({ urgent }) => urgent) ? 'bad' : problems.length ? 'warning' : 'good'}`;
  return element;
}

/** @param {DataFolder} folder */
function folderFigures({ freeBytes, reserveBytes, damagedContents, nameless, setAside, lastScrub, scrubs }) {
  return figures([
    ['Free space', size(freeBytes), `writes stop at ${size(reserveBytes)}`],
    ['Damaged', count(damagedContents), 'contents'],
    ['Set aside', count(nameless + setAside), 'nameless or harmed'],
    ['Scrub', scrubs ? 'On' : 'Off', lastScrub ? `finished ${moment(lastScrub)}` : 'none has finished yet'],
  ]);
}

/** @param {Mirror[]} mirrors */
function mirrorTable(mirrors) {
  const table = new Table(['Mirror', 'State', 'Pending', 'Lag', 'Rescanned', 'Skipped', 'Kept'], 'This hub has no mirror.');
  for (const { name, state, pending, lagSeconds, rescannedAt, skipped, kept } of mirrors) {
    const standing = badge(state, state === 'down' ? 'bad' : 'good');
    table.add(() => [oneLine(el('span', {}, name)), standing, count(pending), `${lagSeconds.toFixed(1)} s`, rescannedAt ? moment(rescannedAt) : 'never', count(skipped), count(kept)]);
  }
  return table.element;
}

/** @param {LoggedError} error */
function errorItem({ time, count: times, message, detail = '' }) {
  return el('li', {}, el('p', {}, el('strong', {}, message), ` · ${moment(time)}`, times > 1 ? ` · ${count(times)} times` : ''), quiet(detail));
}

export async function healthPage() {
  /** @type {Health} */
  const { version, store, fronts, folder, mirrors, certificates = [], recentErrors, problems } = await call('GET', 'health');
  const expiries = certificates.map(({ front, notAfter }) => `${front}: ${notAfter ? `until ${moment(notAfter)}` : 'none yet'}`);
  return [
    verdict(problems),
    ...(folder ? [folderFigures(folder)] : []),
    section(
      'This hub',
      facts([
        ['Version', version],
        ['Store', store],
        ['Hub', fronts.hub],
        ['Public files', fronts.read],
        ['S3', fronts.s3 ?? 'off'],
        ['LiNa', fronts.lina ?? 'off'],
        ['Certificate', expiries.join('; ') || 'none, since the hub itself serves no TLS'],
      ]),
    ),
    section('Mirrors', mirrorTable(mirrors)),
    section('Recent errors', recentErrors.length ? el('ul', { className: 'entries' }, ...recentErrors.map(errorItem)) : quiet('None since the hub started.')),
  ];
}
