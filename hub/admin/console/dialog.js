// Asks before what cannot be undone.
import { actions, el } from './ui.js';

/**
 * Cancel has the focus, so that a stray Enter does no harm.
 * @param {string} deed the text of the button that goes ahead
 * @param {string} consequence
 * @returns {Promise<boolean>}
 */
export function confirmed(deed, consequence) {
  const dialog = el('dialog', { ariaLabel: deed }, el('h2', {}, `${deed}?`), el('p', { id: 'consequence' }, consequence));
  dialog.setAttribute('aria-describedby', 'consequence');
  dialog.append(
    actions(
      el('button', { type: 'button', autofocus: true, onclick: () => dialog.close() }, 'Cancel'),
      el('button', { type: 'button', className: 'danger solid', onclick: () => dialog.close('yes') }, deed),
    ),
  );
  document.body.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    };
  });
}
