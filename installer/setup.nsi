; build.py defines VERSION, TREE, SETUP and SIZE_KB.
; Logs, protocols and remembered choices lie outside the program's folder, and are never touched.

Target amd64-unicode
RequestExecutionLevel user
ManifestDPIAware true

!include LogicLib.nsh
!include MUI2.nsh
!include WinMessages.nsh
!include WinVer.nsh

!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\stream-lye"
!define SHORTCUT "$SMPROGRAMS\stream-lye.lnk"

Name "stream-lye ${VERSION}"
OutFile "${SETUP}"
BrandingText " "
InstallDir "$LOCALAPPDATA\Programs\stream-lye"
InstallDirRegKey HKCU "${ENTRY}" InstallLocation

!define MUI_ICON "${TREE}/stream-lye.ico"
!define MUI_UNICON "${TREE}/stream-lye.ico"
!define MUI_WELCOMEPAGE_TEXT "This installs stream-lye for you alone. It needs no \
    administrator and no network, and takes a few minutes.$\n$\nIf an older version is there, it \
    is replaced. Your logs, protocols and remembered choices are kept."
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION Start
!define MUI_UNCONFIRMPAGE_TEXT_TOP "This removes stream-lye. Your logs, protocols and \
    remembered choices are kept."
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Leaves its exit status in $0.
!macro Step NAME
    nsExec::ExecToLog '"$INSTDIR\runtime\python.exe" -I "$INSTDIR\runtime\steps.py" ${NAME}'
    Pop $0
!macroend

!macro AnnouncePath
    SendMessage ${HWND_BROADCAST} ${WM_SETTINGCHANGE} 0 "STR:Environment" /TIMEOUT=2000
!macroend

; A library that is in use cannot be opened for writing. A trial may be running, so it is not ended.
!macro WaitUntilClosed
    ${DoWhile} ${FileExists} "$INSTDIR\runtime\python311.dll"
        ClearErrors
        FileOpen $0 "$INSTDIR\runtime\python311.dll" a
        ${IfNot} ${Errors}
            FileClose $0
            ${Break}
        ${EndIf}
        ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION \
                "stream-lye is running. Close it, then choose Retry." /SD IDCANCEL IDCANCEL`
            Abort "Nothing was changed, because stream-lye is running."
        ${EndIf}
    ${Loop}
!macroend

; Only what we put there: someone may have saved a log in the program's folder.
!macro RemoveProgram
    ${If} ${FileExists} "$INSTDIR\runtime\python311._pth"
        RMDir /r "$INSTDIR\runtime\Lib"
        RMDir /r "$INSTDIR\runtime\DLLs"
        RMDir /r "$INSTDIR\licences"
        Delete "$INSTDIR\runtime\*.dll"
        Delete "$INSTDIR\runtime\python*.exe"
        Delete "$INSTDIR\runtime\steps.py"
        Delete "$INSTDIR\runtime\python311._pth"
    ${EndIf}
    Delete "$INSTDIR\bin\stream-lye.exe"
    Delete "$INSTDIR\stream-lye.ico"
!macroend

Function .onInit
    ${IfNot} ${AtLeastWin10}
        MessageBox MB_ICONSTOP "stream-lye needs Windows 10 or later." /SD IDOK
        Abort
    ${EndIf}
FunctionEnd

Function Start
    ExecShell open "${SHORTCUT}"
FunctionEnd

Section
    !insertmacro WaitUntilClosed
    DetailPrint "Copying the program"
    SetDetailsPrint none
    !insertmacro RemoveProgram
    SetOutPath "$INSTDIR"
    File /r "${TREE}/*"
    WriteUninstaller "$INSTDIR\uninstall.exe"

    SetOutPath "$PROFILE" ; the shortcut's working folder
    CreateShortcut "${SHORTCUT}" "$INSTDIR\runtime\pythonw.exe" "-I -m stream_lye monitor" \
        "$INSTDIR\stream-lye.ico" 0 SW_SHOWNORMAL "" "Walking stability, live"
    WriteRegStr HKCU "${ENTRY}" DisplayName "stream-lye"
    WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
    WriteRegStr HKCU "${ENTRY}" DisplayIcon "$INSTDIR\stream-lye.ico"
    WriteRegStr HKCU "${ENTRY}" Publisher "The stream-lye developers"
    WriteRegStr HKCU "${ENTRY}" InstallLocation "$INSTDIR"
    WriteRegStr HKCU "${ENTRY}" UninstallString '"$INSTDIR\uninstall.exe"'
    WriteRegStr HKCU "${ENTRY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
    WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${SIZE_KB}
    WriteRegDWORD HKCU "${ENTRY}" NoModify 1
    WriteRegDWORD HKCU "${ENTRY}" NoRepair 1

    SetDetailsPrint both
    !insertmacro Step add-command
    !insertmacro AnnouncePath
    DetailPrint "Fitting the analysis to this processor. This takes a minute or two."
    !insertmacro Step compile-kernels
    ${If} $0 == 0
        !insertmacro Step compile-modules
    ${EndIf}
    ${If} $0 != 0
        SetDetailsView show
        SetErrorLevel 1
        MessageBox MB_ICONEXCLAMATION "stream-lye is installed, but its first run failed. If it \
            does not start, please send its developers a picture of the details shown." /SD IDOK
    ${EndIf}
SectionEnd

Section Uninstall
    !insertmacro WaitUntilClosed
    !insertmacro Step remove-command
    !insertmacro AnnouncePath
    SetDetailsPrint none
    !insertmacro RemoveProgram
    Delete "$INSTDIR\uninstall.exe"
    RMDir "$INSTDIR\runtime"
    RMDir "$INSTDIR\bin"
    RMDir "$INSTDIR"
    Delete "${SHORTCUT}"
    DeleteRegKey HKCU "${ENTRY}"
SectionEnd
