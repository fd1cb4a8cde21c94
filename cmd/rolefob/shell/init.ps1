# A function in place of the program would lose its exit status, its -- and its commas. So only
# `rolefob use` is taken over.
$ExecutionContext.InvokeCommand.PreCommandLookupAction = {
    param($name, $lookup)
    if ($name -ne 'rolefob') { return }
    if ((Get-PSCallStack)[1].Position.Text -notmatch '^rolefob\s+use(\s|$)') { return }
    $lookup.CommandScriptBlock = {
        $program = @(Get-Command rolefob -CommandType Application)[0].Source
        $changes = & $program use --shell powershell @($args | Select-Object -Skip 1)
        if ($LASTEXITCODE -ne 0) { throw 'The role was not changed.' }
        if ($changes) { $changes -join "`n" | Invoke-Expression }
    }
}

