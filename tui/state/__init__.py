"""What the app holds and does: panels, dialogs, actions and the player. Imports no Textual."""
