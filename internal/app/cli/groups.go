package cli

import "github.com/spf13/cobra"

// addCommands groups the commands for --help, by who runs them.
func (a *app) addCommands(root *cobra.Command) {
	addGroup(root, "files", "Files, for a key's owner:",
		a.newPutCommand(),
		a.newGetCommand(),
		a.newCatCommand(),
		a.newSyncCommand(),
		a.newLsCommand(),
		a.newRmCommand(),
		a.newMvCommand(),
		a.newCpCommand(),
		a.newVersionsCommand(),
		a.newRollbackCommand(),
		a.newMountCommand(),
		a.newWatchCommand(),
		a.newUsageCommand(),
		a.newCopyCommand(),
	)
	addGroup(root, "access", "Keys and access, for a key's owner:",
		a.newKeygenCommand(),
		a.newUseCommand(),
		a.newAddressCommand(),
		a.newTokenCommand(),
		a.newRevokeCommand(),
		a.newPrivateCommand(),
		a.newShareCommand(),
		a.newAccessCommand(),
		a.newS3KeyCommand(),
	)
	addGroup(root, "backups", "Backups, for a key's owner:",
		a.newBackupCommand(),
		a.newSnapshotsCommand(),
		a.newRestoreCommand(),
		a.newVerifyCommand(),
		a.newForgetCommand(),
		a.newBackupPasswordCommand(),
	)
	addGroup(root, "hub", "The hub, for its operator:",
		a.newServeCommand(),
		a.newDoctorCommand(),
		a.newS3Command(),
		a.newRetentionCommand(),
		a.newPasswdCommand(),
		a.newMigrateCommand(),
		a.newMirrorCommand(),
		a.newRecountCommand(),
	)
	addGroup(root, "folder", "The data folder, for its operator:",
		a.newStatsCommand(),
		a.newCheckCommand(),
		a.newReopenCommand(),
		a.newCheckpointCommand(),
		a.newRekeyCommand(),
	)
	const anyone = "anyone"
	addGroup(root, anyone, "For anyone:", a.newVersionCommand())
	root.SetHelpCommandGroupID(anyone)
	root.SetCompletionCommandGroupID(anyone)
	addCompletionCommand(root)
}

func addGroup(root *cobra.Command, id, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: id, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = id
	}
	root.AddCommand(commands...)
}
