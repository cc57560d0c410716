// Pinning a method keeps a copy of it on the stage, with its knobs as they are now.

/** Put the button that pins or unpins this method into `slot`, in its plot's heading. */
export function showPinButton(slot, method, host) {
  slot.hidden = !(method && host.togglePin);
}
