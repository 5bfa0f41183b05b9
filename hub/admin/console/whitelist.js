// The config file's whitelist, edited in place.
import { call } from './api.js';
import { confirmed } from './dialog.js';
import { bucketLink } from './places.js';
import { button, el, form, oneLine, quiet, redraw, section, Table } from './ui.js';

async function readWhitelist() {
  /** @type {{ config: { whitelist?: string[] | '' | null } }} */
  const { config } = await call('GET', 'config');
  return config.whitelist || null;
}

/**
 * Changes the list as it is now, which someone else may have edited since the page was drawn.
 * @param {(listed: string[]) => string[] | null} edit
 */
async function change(edit) {
  /** @type {{ message: string }} */
  const { message } = await call('POST', 'config', { whitelist: edit((await readWhitelist()) ?? []) });
  await call('POST', 'reload');
  redraw(['Saved and reloaded.', ...message.split('\n').slice(1)].join('\n'));
}

export async function whitelistPage() {
  const whitelist = await readWhitelist();
  const table = new Table(['Address', 'Actions'], whitelist ? 'Only reservation holders can write.' : 'The config file has no whitelist.');
  for (const address of whitelist ?? []) {
    const remove = () => change((listed) => listed.filter((other) => other !== address));
    table.add(() => [oneLine(bucketLink(address)), button('Remove', remove, { of: address, danger: true })]);
  }
  const address = el('input', { required: true, spellcheck: false });
  const add = async () => {
    if (!whitelist && !(await confirmed('Start a whitelist', 'From now on, only listed addresses and reservation holders can write.'))) return;
    await change((listed) => [...new Set([...listed, address.value.trim()])]);
  };
  const open = async () => {
    if (await confirmed('Remove the whitelist', 'Anyone with a key can then write.')) await change(() => null);
  };
  return [
    section('Add an address', form('Add', [['Address', address]], add), quiet('A change is written to the config file, and the whole file is then reloaded.')),
    section('Who may write', table.element, ...(whitelist ? [button('Open the hub to everyone', open, { danger: true })] : [])),
  ];
}
