// Reservations, edited in place.
import { call } from './api.js';
import { copyable } from './copy.js';
import { confirmed } from './dialog.js';
import { bucketLink } from './places.js';
import { actions, button, el, form, oneLine, quiet, section, Table } from './ui.js';

/** @typedef {import('./api.js').Reservation} Reservation */

const DAY = 86_400_000;

/** @param {Reservation} reservation */
function termInputs({ address, megabytes, files, expiresAt }) {
  /** @param {string} name */
  const label = (name) => (address ? `${name} of ${address}` : null);
  const day = new Date(expiresAt).toISOString().slice(0, 10);
  const inputs = {
    megabytes: el('input', { type: 'number', min: '0', step: 'any', required: true, value: `${megabytes}`, ariaLabel: label('Megabytes') }),
    files: el('input', { type: 'number', min: '0', placeholder: 'no limit', value: `${files || ''}`, ariaLabel: label('Files') }),
    expires: el('input', { type: 'date', required: true, value: day, ariaLabel: label('Last day') }),
  };
  const terms = () => ({
    megabytes: Number(inputs.megabytes.value),
    files: Number(inputs.files.value),
    // A date that was left alone keeps its time of day.
    expiresAt: inputs.expires.value === day ? expiresAt : `${inputs.expires.value}T23:59:59Z`,
  });
  return { ...inputs, terms };
}

/**
 * @param {Reservation} reservation
 * @param {(address: string, token: string) => void} showToken
 * @param {() => void} remove
 */
function reservationRow(reservation, showToken, remove) {
  const { address } = reservation;
  const route = `reservations/${address}`;
  const { megabytes, files, expires, terms } = termInputs(reservation);
  const state = el('span', { className: 'trouble' });
  /** @param {Reservation} current */
  const showState = (current) => (state.textContent = Date.parse(current.expiresAt) <= Date.now() ? ' read-only' : '');
  showState(reservation);

  const save = async () => {
    if (![megabytes, files, expires].every((input) => input.reportValidity())) return;
    showState(await call('PATCH', route, terms()));
    return `Saved ${address}.`;
  };
  const replaceToken = async () => {
    if (!(await confirmed('Replace the token', `The token of ${address} ends, with the access tokens issued under it.`))) return;
    /** @type {{ token: string }} */
    const { token } = await call('POST', `${route}/token`);
    showToken(address, token);
  };
  const end = async () => {
    if (!(await confirmed('End the reservation', `The files of ${address} are kept.`))) return;
    await call('DELETE', route);
    remove();
    return `Ended ${address}.`;
  };
  const saveButton = button('Save', save, { of: address });
  for (const input of [megabytes, files, expires]) input.onkeydown = (event) => void (event.key === 'Enter' && saveButton.click());
  const buttons = actions(saveButton, button('New token', replaceToken, { of: address, danger: true }), button('End', end, { of: address, danger: true }));
  return [oneLine(bucketLink(address), state), megabytes, files, expires, buttons];
}

export async function reservationsPage() {
  const table = new Table(['Address', 'Megabytes', 'Files', 'Last day (UTC)', 'Actions'], 'There are none.');
  const tokenBox = el('section', { hidden: true, tabIndex: -1 });
  /** @type {(address: string, token: string) => void} */
  const showToken = (address, token) => {
    tokenBox.replaceChildren(el('h2', {}, 'Reservation token'), copyable('the token', token), quiet(`For ${address}. Copy it now: the hub keeps only its hash.`));
    tokenBox.hidden = false;
    tokenBox.focus();
  };
  /** @param {Reservation} reservation */
  const add = (reservation) => table.add((remove) => reservationRow(reservation, showToken, remove));

  let page = '';
  do {
    /** @type {{ reservations: Reservation[], page?: string }} */
    const listing = await call('GET', `reservations?${new URLSearchParams({ page })}`);
    listing.reservations.forEach(add);
    page = listing.page ?? '';
  } while (page);

  const address = el('input', { placeholder: 'empty for a holder with no key', spellcheck: false });
  const inAMonth = `${new Date(Date.now() + 30 * DAY).toISOString().slice(0, 10)}T23:59:59Z`;
  const { megabytes, files, expires, terms } = termInputs({ address: '', megabytes: 1024, files: 0, expiresAt: inAMonth });
  const reserve = async () => {
    /** @type {Reservation & { token: string }} */
    const made = await call('POST', 'reservations', { address: address.value.trim(), ...terms() });
    address.value = '';
    add(made);
    showToken(made.address, made.token);
  };
  return [
    section('New reservation', form('Reserve', [['Address', address], ['Megabytes', megabytes], ['Files', files], ['Last day (UTC)', expires]], reserve)),
    tokenBox,
    section('All reservations', table.element),
  ];
}
