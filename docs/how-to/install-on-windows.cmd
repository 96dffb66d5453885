@echo off
rem Installs Incerta for this account, in an environment of its own, and puts a shortcut on the desktop.
setlocal
set "PLACE=%LOCALAPPDATA%\Incerta"
cd /d "%~dp0..\.."
py -3 -c "import sys; sys.exit(sys.version_info < (3, 11))" || goto no_python
py -3 -m venv "%PLACE%" || goto failed
"%PLACE%\Scripts\python.exe" -m pip install -c constraints.txt . || goto failed
set "DESKTOP=%USERPROFILE%\Desktop"
for /f "usebackq delims=" %%D in (`powershell -NoProfile -Command "[Environment]::GetFolderPath('Desktop')"`) do set "DESKTOP=%%D"
"%PLACE%\Scripts\incerta.exe" app --lab "%USERPROFILE%\Incerta lab" --shortcut "%DESKTOP%\Incerta.cmd" || goto failed
pause
exit /b 0

:no_python
echo Incerta needs Python 3.11 or later. Install it from python.org, and start this again.
pause
exit /b 1

:failed
echo The installation failed. The lines above say why.
pause
exit /b 1
